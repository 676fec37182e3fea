import { MysqlClient } from "@effect/sql-mysql2"
import { PgClient } from "@effect/sql-pg"
import { SqliteClient } from "@effect/sql-sqlite-node"
import { assert, describe, it } from "@effect/vitest"
import { BigDecimal, DateTime, Effect, Layer, Logger, Redacted, Schema, String as Text } from "effect"
import { Column, type Database, Ddl, Model, Repository, Sql } from "effect-tenon"
import { Mysql } from "effect-tenon/mysql"
import { Pg } from "effect-tenon/pg"
import { Sqlite } from "effect-tenon/sqlite"
import { SqlClient } from "effect/sql"
import { type EngineName, engines, freshUrl, layerAt, sqliteFile } from "../../../test/support/engines.ts"
import { failureOf } from "../../testing/src/conformance/harness.ts"

class LabSample extends Model.Class<LabSample>("LabSample")({
  id: Column.id,
  fullName: Schema.String.pipe(Column.unique),
  bigCount: Schema.BigInt,
  unitPrice: Column.decimal(8, 2),
  isOpen: Schema.Boolean,
  takenOn: Column.date,
  takenAt: Schema.DateTimeUtc,
  rawBytes: Schema.Uint8Array,
  extraData: Column.json(Schema.Struct({ snake_key: Schema.Int, camelKey: Schema.String })),
  jsonText: Column.json(Schema.String)
}) {}

const input = {
  fullName: "Zoë 😀",
  bigCount: 9007199254740993n,
  unitPrice: BigDecimal.fromStringUnsafe("10.25"),
  isOpen: true,
  takenOn: "2020-03-01",
  // This wall time does not exist in the zone of the tests.
  takenAt: DateTime.makeUnsafe("2020-03-08T02:30:00.123Z"),
  rawBytes: Uint8Array.of(0, 255),
  extraData: { snake_key: 1, camelKey: "x" },
  jsonText: "42"
}

const shown = Schema.encodeSync(Schema.toCodecJson(LabSample))

const fromClient = (
  name: EngineName,
  url: string,
  options: object
): Layer.Layer<Database | SqlClient.SqlClient, unknown> => {
  switch (name) {
    case "sqlite":
      return Layer.provide(Sqlite.layerFromClient(), SqliteClient.layer({ filename: sqliteFile(url), ...options }))
    case "pg":
      return Layer.provide(Pg.layerFromClient(), PgClient.layer({ url: Redacted.make(url), ...options }))
    case "mysql":
      return Layer.provide(Mysql.layerFromClient(), MysqlClient.layer({ url: Redacted.make(url), ...options }))
  }
}

const clients = {
  "default options": {},
  "name transforms": { transformQueryNames: Text.camelToSnake, transformResultNames: Text.snakeToCamel }
}

for (const { name, available } of engines) {
  describe.skipIf(!available).each(Object.entries(clients))(`${name}, a client with %s`, (_, options) => {
    const onClient = (url: string) =>
      Effect.provide([fromClient(name, url, options).pipe(Layer.provide(Logger.layer([])))])

    it.live("stores and reads what Tenon's own layer does", () =>
      Effect.gen(function* () {
        const url = yield* freshUrl(name)
        const rows = yield* Effect.gen(function* () {
          yield* Ddl.create([LabSample])
          const samples = yield* Repository.make(LabSample)
          const inserted = yield* samples.insert(input)
          assert.deepStrictEqual((yield* failureOf(samples.insert(input), "UniqueViolation")).fields, ["fullName"])
          assert.strictEqual(yield* samples.insertMany([input], { onConflict: "skip" }), 0)
          const raw = samples.findBySql(Sql.fragment`select * from lab_sample`)
          // This driver reads the dates of raw SQL as local time, which cannot be undone.
          if (name === "mysql")
            assert.include((yield* failureOf(raw, "DecodeError")).message, "give the client dateStrings")
          else
            assert.deepStrictEqual(
              (yield* raw).map((row) => shown(row)),
              [shown(inserted)]
            )
          const { takenAt, takenOn, bigCount } = input
          return [
            inserted,
            yield* samples.update(1, { isOpen: true }),
            ...(yield* samples.find({ takenAt, takenOn, bigCount }))
          ]
        }).pipe(onClient(url))
        const own = yield* Effect.flatMap(Repository.make(LabSample), (samples) => samples.get(1)).pipe(
          Effect.provide(layerAt(name, url))
        )
        const expected = shown(new LabSample({ id: 1, ...input }))
        assert.deepStrictEqual(
          [...rows, own].map((row) => shown(row)),
          Array(4).fill(expected)
        )
      })
    )

    it.live("shares the client's transactions", () =>
      Effect.flatMap(freshUrl(name), (url) =>
        Effect.gen(function* () {
          yield* Ddl.create([LabSample])
          const samples = yield* Repository.make(LabSample)
          const sql = yield* SqlClient.SqlClient
          const seen = Effect.flatMap(
            Effect.andThen(samples.insert(input), sql`select id from lab_sample`),
            Effect.fail
          )
          assert.lengthOf((yield* Effect.flip(sql.withTransaction(seen))) as ReadonlyArray<unknown>, 1)
          assert.strictEqual(yield* samples.count(), 0)
        }).pipe(onClient(url))
      )
    )
  })
}

class Pair extends Model.Class<Pair>("Pair")({ id: Column.id, a: Schema.Int, b: Schema.Int }) {}

it.live.skipIf(!engines.find(({ name }) => name === "mysql")!.available)(
  "refuses what a default MySQL session would get wrong",
  () =>
    Effect.flatMap(freshUrl("mysql"), (url) =>
      Effect.gen(function* () {
        yield* Ddl.create([Pair])
        const pairs = yield* Repository.make(Pair)
        assert.include((yield* failureOf(pairs.insert({ id: 0, a: 1, b: 2 }), "InvalidInput")).message, "other than 0")
        const { id } = yield* pairs.insert({ a: 1, b: 2 })
        yield* failureOf(pairs.update(id, { a: Sql.fragment`b`, b: Sql.fragment`a` }), "Unsupported")
        const updated = yield* pairs.update(id, { b: Sql.fragment`a`, a: Sql.fragment`a + 10` })
        assert.deepStrictEqual([updated.a, updated.b], [11, 1])
        yield* failureOf(pairs.get(0), "NotFound")
      }).pipe(Effect.provide(fromClient("mysql", url, {}).pipe(Layer.provide(Logger.layer([])))))
    )
)
