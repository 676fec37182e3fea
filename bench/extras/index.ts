/** The measures that are not races: the cache, memory, growth, type-checking and start-up. */
import { execFileSync } from "node:child_process"
import { join } from "node:path"
import { Layer, ManagedRuntime } from "effect"
import { QueryCache } from "effect-tenon"
import { layerAt } from "../../test/support/engines.ts"
import type { EngineName } from "../../test/support/environment.ts"
import { tenonWork } from "../contestants/tenon.ts"
import { tracks } from "../data.ts"
import { onFilled } from "../race.ts"
import { against, duration, table, titles } from "../report.ts"
import { sample, summarise } from "../sampling.ts"
import type { Size } from "../workloads.ts"
import { typeCheck } from "./typeCheck.ts"

type Row = readonly [measure: string, result: string, ratio: string]

const node = (...args: ReadonlyArray<string>): string =>
  execFileSync(process.execPath, args, { cwd: import.meta.dirname, encoding: "utf8" })

const cacheHit = ({ artists, rounds }: Size): Promise<Row> =>
  onFilled("pg", artists, async (url) => {
    await using plain = ManagedRuntime.make(layerAt("pg", url))
    await using cached = ManagedRuntime.make(Layer.provideMerge(QueryCache.layerMemory(), layerAt("pg", url)))
    const keys = tracks(artists * 10).map(({ id }) => id)
    const works = [await tenonWork(cached), await tenonWork(plain)]
    const [hit, read] = (
      await sample(
        works.map(
          ({ get }) =>
            () =>
              get(keys)
        ),
        rounds
      )
    ).map(({ median }) => median / keys.length)
    return [
      "Memory-cache hit, against a PostgreSQL get",
      `${duration(hit!)}, against ${duration(read!)}`,
      against(hit! / read!, 0.1)
    ]
  })

const growth = (engine: EngineName, { artists, rounds }: Size): Promise<Array<Row>> =>
  onFilled(engine, artists, (smallUrl, smallReferee) =>
    onFilled(engine, artists * 10, async (largeUrl, largeReferee) => {
      await using small = ManagedRuntime.make(layerAt(engine, smallUrl))
      await using large = ManagedRuntime.make(layerAt(engine, largeUrl))
      const [one, ten] = [await tenonWork(small), await tenonWork(large)]
      const [few, many] = [tracks(artists * 100), tracks(artists * 1000)]
      const tenTimes = Array.from({ length: 10 }, () => 1)
      const turns = Math.ceil(rounds / 3)
      // Both samples of a read hold as many rows, so that they give the garbage collector the same work.
      const [read, readTen] = await sample([() => one.readAll(tenTimes), () => ten.readAll([1])], turns)
      const [nested, nestedTen] = await sample([() => one.nested(tenTimes), () => ten.nested([1])], turns)
      const [insert, insertTen] = await sample([() => one.insert(few), () => ten.insert(many)], turns, () =>
        Promise.all([smallReferee.reset(), largeReferee.reset()])
      )
      const ratios = [
        readTen!.median / read!.median,
        nestedTen!.median / nested!.median,
        insertTen!.median / insert!.median / 10
      ]
      return [
        [
          `Time per row at ten times the size, ${titles[engine]}`,
          "reads, includes, inserts",
          ratios.map((ratio) => against(ratio, 1.3)).join(", ")
        ]
      ]
    })
  )

const streaming = (engine: EngineName, { artists }: Size): Promise<Row> =>
  onFilled(engine, 1, async (url) => {
    const [few, many] = [artists * 5000, artists * 50_000].map((rows) =>
      Number(node(join(import.meta.dirname, "stream.ts"), engine, url, String(rows)))
    )
    const megabytes = (peak: number): string => (peak < 250 ? `${peak} MB` : `**${peak} MB**`)
    return [
      `Peak memory streaming 5,000,000 rows, against 500,000, ${titles[engine]}`,
      `${megabytes(many!)}, against ${megabytes(few!)}`,
      against(many! / few!, 1.25)
    ]
  })

const importTime = ({ rounds }: Size): Row => {
  const timeOf = (...names: ReadonlyArray<string>): string => {
    const program = `const start = performance.now(); ${names.map((name) => `await import("${name}");`).join("")} console.log(performance.now() - start)`
    return duration(
      summarise(Array.from({ length: Math.ceil(rounds / 3) }, () => Number(node("--input-type=module", "-e", program))))
        .median
    )
  }
  const times = [
    `Tenon ${timeOf("effect-tenon", "effect-tenon/pg")}`,
    `Effect's Schema and client alone ${timeOf("effect/Schema", "@effect/sql-pg/PgClient")}`,
    `Drizzle ${timeOf("drizzle-orm", "drizzle-orm/pg-core", "drizzle-orm/node-postgres")}`,
    `Kysely ${timeOf("kysely", "pg")}`
  ]
  return ["Import, with the PostgreSQL client", times.join(", "), ""]
}

/** The table of the other measures. `only` picks some. */
export const extras = async (
  engines: ReadonlyArray<EngineName>,
  size: Size,
  only?: ReadonlyArray<string>
): Promise<string> => {
  const wants = (name: string): boolean => only?.includes(name) ?? true
  const rows: Array<Row> = []
  if (wants("cache") && engines.includes("pg")) rows.push(await cacheHit(size))
  for (const engine of wants("streaming") ? engines : []) rows.push(await streaming(engine, size))
  for (const engine of wants("growth") ? engines : []) rows.push(...(await growth(engine, size)))
  if (wants("types")) {
    const [own, alone, besideEffect] = await typeCheck(size)
    const row = (measure: string, peer: number, target?: number): Row => [
      measure,
      `${duration(own!)}, against ${duration(peer)}`,
      against(own! / peer, target)
    ]
    rows.push(
      row("Type-checking 100 related models, against Drizzle", alone!, 1),
      row("The same, if the Drizzle program imports Effect too", besideEffect!)
    )
  }
  if (wants("import")) rows.push(importTime(size))
  return rows.length === 0 ? "" : table([["Measure", "Result", "Ratio"], ...rows])
}
