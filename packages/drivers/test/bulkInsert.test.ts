import { describe, expect, it } from "@effect/vitest"
import { DateTime, Effect, Schema } from "effect"
import { Column, Ddl, Model, Query, Repository, Sql, Transaction } from "effect-tenon"
import { engines } from "../../../test/support/engines.ts"

const run = (...statements: Array<string>) => Effect.forEach(statements, (sql) => Sql.execute(Sql.positional(sql)))

const pg = engines.find(({ name }) => name === "pg")!

describe.skipIf(!pg.available)("rows sent to PostgreSQL as arrays", () => {
  const fields = { id: Schema.Int, mood: Schema.String, code: Schema.NullOr(Schema.String), at: Schema.DateTimeUtc }
  const codes = ["NULL", null, '{"\\}', "", " a,b "]
  const rows = Array.from({ length: 40 }, (_, id) => ({
    id,
    mood: id % 2 ? "glad" : "sad",
    code: codes[id % 5]!,
    at: DateTime.makeUnsafe(id * 1e10)
  }))
  const create = (table: string) =>
    run(
      "create type mood as enum ('sad', 'glad')",
      `create table "${table}" (id smallint primary key, mood mood, code varchar(5), at timestamp)`
    )

  it.live.each(["entry", "Odd name", "line", "text", "daterange"])("take the types of the table %s", (table) =>
    Effect.gen(function* () {
      class Entry extends Model.Class<Entry>("Entry")(fields, { table }) {}
      yield* create(table)
      const entries = yield* Repository.make(Entry)
      const tooLong = yield* Effect.flip(entries.insertMany(rows.with(3, { ...rows[3]!, code: "123456" })))
      expect(tooLong._tag).toBe("SqlError")
      yield* entries.insertMany(rows)
      expect(yield* entries.find().pipe(Query.orderBy("id"), Query.plain)).toEqual(rows)
    }).pipe(Effect.provide(pg.layer))
  )

  it.live("need no right to read the table", () =>
    Effect.gen(function* () {
      class Entry extends Model.Class<Entry>("Entry")(fields) {}
      yield* create("entry")
      const entries = yield* Repository.make(Entry)
      yield* Transaction.run(Effect.andThen(run("set local role pg_write_all_data"), entries.insertMany(rows)))
      expect(yield* entries.count()).toBe(40)
    }).pipe(Effect.provide(pg.layer))
  )
})

describe.each(engines)("long lists on $name", ({ available, layer }) => {
  class Pair extends Model.Class<Pair>("Pair")({
    id: Column.id,
    left: Schema.NullOr(Schema.Int),
    right: Schema.NullOr(Schema.Int)
  }) {}

  it.live.skipIf(!available)("keep each value in its column when batches give different ones", () =>
    Effect.gen(function* () {
      yield* Ddl.create([Pair])
      const pairs = yield* Repository.make(Pair)
      const inputs = Array.from({ length: 5000 }, (_, n) => (n < 2000 || n === 4500 ? { left: n } : { right: n }))
      yield* pairs.insertMany(inputs)
      const stored = yield* pairs.find().pipe(Query.orderBy("id"), Query.select("left", "right"))
      expect(stored).toEqual(inputs.map((input) => ({ left: null, right: null, ...input })))
    }).pipe(Effect.provide(layer))
  )
})
