/**
 * `npm run bench` prints the results as Markdown. `--engine` and `--work` pick parts and can be repeated, `--chart FILE`
 * draws the chart, and `--tiny` runs just enough to check that the contestants agree.
 */
import { writeFileSync } from "node:fs"
import { parseArgs } from "node:util"
import { type EngineName, serverUrl, urlVariables } from "../test/support/environment.ts"
import { startMariadb } from "../test/support/mariadb.ts"
import { startPostgres } from "../test/support/postgres.ts"
import type { Server } from "../test/support/server.ts"
import { extras } from "./extras/index.ts"
import { race, type Result } from "./race.ts"
import { chart, engineTable, titles } from "./report.ts"

const { values } = parseArgs({
  options: {
    engine: { type: "string", multiple: true, default: Object.keys(titles) },
    work: { type: "string", multiple: true },
    chart: { type: "string" },
    tiny: { type: "boolean", default: false }
  }
})
const engines = values.engine as Array<EngineName>
if (!engines.every((engine) => Object.hasOwn(titles, engine))) throw new Error("--engine is pg, sqlite or mysql")
const size = values.tiny ? { artists: 4, rounds: 1 } : { artists: 100, rounds: 21 }

const servers: Array<Server> = []
try {
  for (const [name, start] of [
    ["pg", startPostgres],
    ["mysql", startMariadb]
  ] as const) {
    if (!engines.includes(name) || serverUrl(name) !== undefined) continue
    servers.push(await start())
    process.env[urlVariables[name]] = servers.at(-1)!.url
  }
  const results: Array<Result> = []
  for (const engine of engines) {
    const own = await race(engine, size, values.work)
    results.push(...own)
    if (own.length > 0)
      console.log(
        values.tiny
          ? `${titles[engine]}: all agree on ${own.length} workloads`
          : `### ${titles[engine]}\n\n${engineTable(own)}\n`
      )
  }
  if (values.chart !== undefined) writeFileSync(values.chart, chart(results))
  if (!values.tiny) console.log(await extras(engines, size, values.work))
} finally {
  await Promise.all(servers.map((server) => server.stop()))
}
