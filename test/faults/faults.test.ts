import { expect, it } from "vitest"
import { mariadbInstalled } from "../support/mariadb.ts"
import { postgresInstalled } from "../support/postgres.ts"
import { runFaults } from "./run.ts"

// These servers are killed and restarted, so one given by URL is never used.
const installed = { sqlite: true, pg: postgresInstalled(), mysql: mariadbInstalled() }

for (const engine of ["sqlite", "pg", "mysql"] as const) {
  it.skipIf(!installed[engine])(`keeps every promise through faults on ${engine}`, async () => {
    const { problems } = await runFaults(engine, { seed: 1, transfers: 1000 })
    expect(problems).toEqual([])
  })
}
