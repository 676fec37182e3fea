/** Turns results into Markdown and a chart. */
import type { EngineName } from "../test/support/environment.ts"
import type { Role } from "./contestant.ts"
import type { Result } from "./race.ts"

/** What each engine is called. */
export const titles: Record<EngineName, string> = { pg: "PostgreSQL", sqlite: "SQLite", mysql: "MariaDB" }

/** A Markdown table. */
export const table = ([head, ...rows]: ReadonlyArray<ReadonlyArray<string>>): string =>
  [head!, head!.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n")

/** A time in milliseconds, to three digits. */
export const duration = (millis: number): string =>
  millis < 1 ? `${Number((millis * 1000).toPrecision(3))} µs` : `${Number(millis.toPrecision(3))} ms`

/** A ratio beside its target, in bold if it misses. */
export const against = (ratio: number, target: number | undefined): string => {
  if (target === undefined) return ratio.toFixed(2)
  return Number(ratio.toFixed(2)) <= target
    ? `${ratio.toFixed(2)} (≤ ${target})`
    : `**${ratio.toFixed(2)}** (≤ ${target})`
}

const ratioOver = ({ times }: Result, ...roles: ReadonlyArray<Role>): number => {
  const fastest = (among: ReadonlyArray<Role>): number =>
    Math.min(...times.filter(({ role }) => among.includes(role)).map(({ median }) => median))
  return fastest(["tenon"]) / fastest(roles)
}

/** The table of one engine. */
export const engineTable = (results: ReadonlyArray<Result>): string => {
  const names = [...new Set(results.flatMap(({ times }) => times.map(({ name }) => name)))]
  const row = (result: Result): Array<string> => {
    const { usual, best } = result.workload.targets[result.engine]
    const cell = (name: string): string => {
      const time = result.times.find((each) => each.name === name)
      return time === undefined ? "" : `${duration(time.median)} ±${Math.round(time.spread * 100)}%`
    }
    return [
      result.workload.title,
      against(ratioOver(result, "usual"), usual),
      against(ratioOver(result, "usual", "prepared"), best),
      ...names.map(cell)
    ]
  }
  return table([["Work", "÷ usual", "÷ best", ...names], ...results.map(row)])
}

/** Bars of Tenon's time over the best peer's, as SVG. */
export const chart = (results: ReadonlyArray<Result>): string => {
  const left = 190
  const unit = 440 / Math.max(1.2, ...results.map((result) => ratioOver(result, "usual", "prepared")))
  const shapes: Array<string> = []
  let y = 24
  for (const [engine, own] of Map.groupBy(results, (result) => result.engine)) {
    shapes.push(`<text x="10" y="${(y += 26)}" font-weight="bold">${titles[engine]}</text>`)
    for (const result of own) {
      const ratio = ratioOver(result, "usual", "prepared")
      const width = Math.round(ratio * unit)
      shapes.push(
        `<text x="20" y="${(y += 18)}">${result.workload.title}</text>`,
        `<rect x="${left}" y="${y - 11}" width="${width}" height="13" fill="${ratio <= 1 ? "#2b7bba" : "#d9730d"}"/>`,
        `<text x="${left + width + 5}" y="${y}">${ratio.toFixed(2)}</text>`
      )
    }
  }
  const even = Math.round(left + unit)
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="680" height="${y + 16}" font-family="sans-serif" font-size="12">`,
    '<rect width="100%" height="100%" fill="white"/>',
    '<text x="10" y="20" font-size="14">Tenon\'s time over the best peer\'s. Shorter is better, and the dashed line is a tie.</text>',
    `<line x1="${even}" x2="${even}" y1="40" y2="${y + 6}" stroke="#999" stroke-dasharray="3"/>`,
    ...shapes,
    "</svg>\n"
  ].join("\n")
}
