import { describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { SqlClient } from "effect/sql/SqlClient"
import { Column, Ddl, Model, Query, Sql, Transaction } from "effect-tenon"
import fs from "node:fs"
import { syncBuiltinESMExports } from "node:module"
import { join } from "node:path"
import { onTestFinished, vi } from "vitest"
import { failureOf } from "../../packages/testing/src/conformance/harness.ts"
import { filesIn, folderWith } from "./storage/folders.ts"
import { countSales, inFolder, Sale, sell, shop, takeOne } from "./storage/shop.ts"

/** From now on, counts the bytes that are read from files whole, and those that are written. */
const traffic = () => {
  const [reads, writes] = [vi.spyOn(fs, "readFileSync"), vi.spyOn(fs, "writeSync")]
  syncBuiltinESMExports()
  onTestFinished(() => (vi.restoreAllMocks(), syncBuiltinESMExports()))
  return () => ({
    read: reads.mock.results.reduce((sum, { value }) => sum + (value?.length ?? 0), 0),
    written: writes.mock.results.reduce((sum, { value }) => sum + value, 0)
  })
}

describe("the folder", () => {
  it.live("cannot be left by a table's name", () =>
    Effect.gen(function* () {
      const outside = folderWith({ "other.csv": "id\n1\n" })
      const directory = join(outside, "inner")
      for (const table of [
        "../other",
        "..\\other",
        join(outside, "other"),
        "a/../../other",
        "C:other",
        ".tenon/journal",
        ".."
      ]) {
        class Stray extends Model.Class<Stray>("Stray")({ id: Column.id }, { table }) {}
        const name = Sql.identifier(table)
        for (const attempt of [
          Ddl.create([Stray]),
          Query.count(Query.from(Stray)),
          Sql.execute(Sql.fragment`create table ${name} (id)`),
          Sql.execute(Sql.fragment`insert into ${name} values (2)`)
        ] as Array<ReturnType<typeof Ddl.create>>) {
          expect((yield* failureOf(inFolder(directory, attempt), "InvalidInput")).message).toContain(
            "cannot name a CSV table"
          )
        }
      }
      expect(filesIn(directory)).toEqual({})
      expect(fs.readdirSync(outside)).toEqual(["inner", "other.csv"])
      expect(fs.readFileSync(join(outside, "other.csv"), "utf8")).toBe("id\n1\n")
    })
  )

  it.live("cannot be left by a link, or by SQL that names a file", () =>
    Effect.gen(function* () {
      const [outside, directory] = [folderWith(shop), folderWith()]
      fs.symlinkSync(join(outside, "sale.csv"), join(directory, "sale.csv"))
      expect((yield* failureOf(inFolder(directory, sell("Grace")), "DecodeError")).message).toContain("not a link")
      const file = join(outside, "copy.db")
      for (const text of [`attach '${file}' as other`, `/* */ attach '${file}' as other`, `vacuum into '${file}'`]) {
        yield* failureOf(inFolder(directory, Sql.execute(Sql.positional(text))), "Unsupported")
      }
      yield* failureOf(
        inFolder(
          directory,
          Effect.flatMap(SqlClient, (sql) => sql.unsafe(`; attach '${file}' as other`))
        ),
        "SqlError"
      )
      const linked = folderWith(shop)
      fs.symlinkSync(outside, join(linked, ".tenon"))
      yield* failureOf(inFolder(linked, takeOne), "Unsupported")
      expect(filesIn(outside)).toEqual(shop)
    })
  )
})

describe("size", () => {
  it.live("a file past 256 MiB is refused unread", () =>
    Effect.gen(function* () {
      const directory = folderWith(shop)
      fs.truncateSync(join(directory, "sale.csv"), 256 * 2 ** 20 + 1)
      const bytes = traffic()
      const { message } = yield* failureOf(inFolder(directory, countSales), "InvalidInput")
      expect(message).toMatch(/^sale\.csv: .*268435456 bytes/)
      expect(bytes().read).toBe(0)
    })
  )

  it.live("a commit can fill a file to the limit, and one that would pass it changes nothing", () => {
    const directory = folderWith(shop)
    const full = "id,buyer\n1,Ada\n2,Grace\n"
    const program = Effect.gen(function* () {
      yield* failureOf(Transaction.run(Effect.all([takeOne, sell("Graces")])), "InvalidInput")
      expect(filesIn(directory)).toEqual(shop)
      yield* sell("Grace")
      yield* failureOf(Query.from(Sale).pipe(Query.where({ id: 1 }), Query.update({ buyer: "Adam" })), "InvalidInput")
      expect(filesIn(directory)).toEqual({ ...shop, "sale.csv": full })
      expect(yield* Query.from(Sale).pipe(Query.orderBy("id"), Query.pluck("buyer"))).toEqual(["Ada", "Grace"])
    })
    return inFolder(directory, program, { maxFileBytes: full.length })
  })

  it.live("an insert neither rewrites nor rereads a large file", () => {
    const text = `id,buyer\n${Array.from({ length: 2000 }, (_, row) => `${row + 1},${"a".repeat(1000)}\n`).join("")}`
    const directory = folderWith({ "sale.csv": text })
    const path = join(directory, "sale.csv")
    const { ino } = fs.statSync(path)
    const program = Effect.gen(function* () {
      const bytes = traffic()
      yield* countSales
      expect(bytes().read).toBe(text.length)
      yield* Effect.all([sell("Grace"), sell("Edsger")])
      expect(bytes().read - text.length).toBeLessThan(1000)
      expect(bytes().written).toBeGreaterThan(0)
      expect(bytes().written).toBeLessThan(1000)
      expect(fs.statSync(path).ino).toBe(ino)
      expect(fs.readFileSync(path, "utf8") === `${text}2001,Grace\n2002,Edsger\n`).toBe(true)
    })
    return inFolder(directory, program)
  })
})
