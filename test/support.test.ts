import { describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { SqlClient } from "effect/sql"
import { existsSync } from "node:fs"
import { chinookLayer, dataAvailable } from "./support/data.ts"
import { engines } from "./support/engines.ts"
import { mariadbInstalled, startMariadb } from "./support/mariadb.ts"
import { postgresInstalled, startPostgres } from "./support/postgres.ts"
import { runScript } from "./support/scripts.ts"

const query = (text: string) => SqlClient.SqlClient.use((sql) => sql.unsafe(text).values)

it("runs tests in New York's time zone", () => {
  expect(new Date("2024-01-15T12:00:00Z").getHours()).toBe(7)
})

for (const engine of engines) {
  describe.skipIf(!engine.available)(`test databases on ${engine.name}`, () => {
    it.effect("are new on every build", () => {
      const create = query("CREATE TABLE once (id INTEGER)")
      return create.pipe(Effect.andThen(Effect.provide(create, engine.layer)), Effect.provide(engine.layer))
    })

    it.effect.skipIf(!dataAvailable)("hold Chinook with its backslashes and accents", () =>
      Effect.gen(function* () {
        const names = (yield* query("SELECT Name FROM Track")).map(([name]) => String(name))
        expect(names).toHaveLength(3503)
        expect(names.filter((name) => name.includes("\\"))).toHaveLength(4)
        expect(names).toContain("Samba De Uma Nota Só (One Note Samba)")
      }).pipe(Effect.provide(chinookLayer(engine)))
    )
  })
}

const servers = [
  {
    name: "pg",
    installed: postgresInstalled(),
    start: startPostgres,
    checkZone: "DO $$ BEGIN ASSERT extract(timezone FROM now()) = 19800; END $$"
  },
  {
    name: "mysql",
    installed: mariadbInstalled(),
    start: startMariadb,
    checkZone: "CREATE TABLE zone (name TEXT CHECK (name = '+05:30')); INSERT INTO zone VALUES (@@time_zone)"
  }
] as const

for (const { name, installed, start, checkZone } of servers) {
  it.skipIf(!installed)(`a ${name} server wants its password, restarts with its data and leaves nothing`, async () => {
    const { url, directory, restart, stop } = await start()
    try {
      await runScript(name, url, `CREATE TABLE kept (id INTEGER); ${checkZone}`)
      await expect(runScript(name, url.replace("@", "x@"), "SELECT 1")).rejects.toThrow(/password/)
      await restart(() => expect(runScript(name, url, "SELECT 1")).rejects.toThrow(/connect/))
      await runScript(name, url, "SELECT id FROM kept")
    } finally {
      await stop()
    }
    expect(existsSync(directory)).toBe(false)
    await expect(runScript(name, url, "SELECT 1")).rejects.toThrow(/connect/)
  })
}
