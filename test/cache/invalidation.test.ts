import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema, Stream } from "effect"
import { Column, Ddl, Model, Op, Query, QueryCache, Repository, Sql } from "effect-tenon"
import { SqlClient } from "effect/sql"
import { engines } from "../support/engines.ts"
import {
  Book,
  cachedOn,
  cost,
  costAgain,
  execute,
  expectOutdated,
  Genre,
  opened,
  Writer
} from "./invalidation.support.ts"

class Node extends Model.Class<Node>("Node")({ id: Schema.Int, up: Schema.NullOr(Schema.Int) }) {}
const nodes = (table: string) => Query.from(Node).pipe(Query.source(table), Query.orderBy("id"))

describe.each(engines)("invalidation on $name", (engine) => {
  const test = it.live.skipIf(!engine.available)
  const cached = cachedOn(engine)

  test("covers every table that a query reads, and spares the others", () =>
    Effect.gen(function* () {
      const { writers, books, genres, offers, shops } = yield* opened
      yield* expectOutdated(books.find().pipe(Query.include("writer")), writers.update(1, { name: "A" }))
      yield* expectOutdated(books.find().pipe(Query.join("writer")), writers.update(1, { name: "B" }))
      yield* expectOutdated(writers.find().pipe(Query.include("books")), books.update(1, { pages: 1 }))
      yield* expectOutdated(books.find().pipe(Query.includeCount("genres")), books.link(2, "genres", [3]))
      yield* expectOutdated(books.related(2, "genres"), genres.update(3, { name: "used" }))
      yield* expectOutdated(books.count({ shops: Op.some() }), offers.insert({ bookId: 5, shopId: 1 }))
      const authors = books.find().pipe(Query.select("writerId"))
      yield* expectOutdated(writers.count({ id: Op.in(authors) }), books.insert({ name: "c", writerId: 3 }))
      yield* writers.get(1)
      yield* shops.insert({ id: 50, name: "east" })
      yield* books.delete(3)
      expect(yield* cost(writers.get(1))).toBe(0)
    }).pipe(cached))

  test("follows cascades and SET NULL that no model knows of", () =>
    Effect.gen(function* () {
      yield* Ddl.create([Node])
      const table = (name: string, rule: string) =>
        execute(`create table ${name} (id bigint primary key, up bigint, foreign key (up) references ${rule})`)
      yield* table("child", "node (id) on delete cascade on update cascade")
      yield* table("grandchild", "child (id) on delete set null")
      for (const name of ["node", "child", "grandchild"]) yield* execute(`insert into ${name} values (1, 1), (2, 2)`)
      const roots = yield* Repository.make(Node)
      yield* expectOutdated(nodes("grandchild"), roots.delete(1))
      yield* expectOutdated(nodes("child"), Sql.execute(Sql.withTables(Sql.fragment`update node set id = 7`, [Node])))
      yield* expectOutdated(nodes("child"), roots.delete(7))
    }).pipe(cached))

  test("follows a trigger that was made after the cache began", () =>
    Effect.gen(function* () {
      const { genres, shops } = yield* opened
      yield* shops.count()
      const body = "insert into shop (name) values (new.name);"
      if (engine.name === "pg")
        yield* execute(`create function copy() returns trigger language plpgsql as $$ begin ${body} return new; end $$`)
      const action = engine.name === "pg" ? "execute function copy()" : `begin ${body} end`
      yield* execute(`create trigger copying after insert on genre for each row ${action}`)
      yield* expectOutdated(shops.count(), genres.insert({ name: "new" }))
    }).pipe(cached))

  test("keeps views and raw SQL only if their tables are named", () =>
    Effect.gen(function* () {
      const { writers, books, genres } = yield* opened
      yield* execute("create view pen_name as select id, name from writer")
      class PenName extends Model.Class<PenName>("PenName")(
        { id: Column.id, name: Schema.String },
        { readonly: true }
      ) {}
      const raw = Sql.fragment`select id, name from writer`
      const filter = Sql.fragment`id in (select writer_id from book)`
      const unknown = [
        Query.from(PenName),
        genres.find().pipe(Query.source("pen_name")),
        genres.find().pipe(Query.source(raw)),
        genres.find().pipe(Query.source(Sql.withTables(raw, ["pen_name"]))),
        writers.find(filter),
        writers.find().pipe(Query.select("shouted")),
        genres.findBySql(raw),
        Sql.rows(raw, Genre)
      ]
      for (const read of unknown) expect(yield* costAgain(read)).toBe(1)
      const vouch = Query.cached({ tables: [Writer] })
      const known = [
        Query.from(PenName).pipe(vouch),
        genres.find().pipe(Query.source("pen_name"), vouch),
        genres.find().pipe(Query.source(Sql.withTables(raw, [Writer]))),
        writers.find().pipe(Query.select("shouted"), vouch),
        genres.findBySql(Sql.withTables(raw, [Writer])),
        Sql.rows(Sql.withTables(raw, ["writer"]), Genre)
      ]
      for (const [index, read] of known.entries()) yield* expectOutdated(read, writers.update(1, { name: `n${index}` }))
      yield* expectOutdated(writers.find(Sql.withTables(filter, [Book])), books.insert({ name: "c", writerId: 3 }))
      yield* expectOutdated(
        writers.get(2),
        execute("delete from writer where id = 3").pipe(Effect.andThen(execute("update writer set name = 'raw'")))
      )
    }).pipe(cached))

  test("sees writes by raw SQL and by the provided SqlClient", () =>
    Effect.gen(function* () {
      const { genres, writers } = yield* opened
      const sql = yield* SqlClient.SqlClient
      const insert = "insert into genre (name) values ('x')"
      const returning = `${insert} returning id, name`
      const writes = [
        execute(insert),
        Sql.rows(Sql.positional(returning)),
        genres.findBySql(Sql.positional(returning)),
        sql.unsafe(insert),
        sql.unsafe(insert).raw,
        sql.unsafe(insert).unprepared,
        sql.withoutTransforms().unsafe(insert),
        sql.withTransaction(sql.unsafe(insert)),
        Effect.scoped(Effect.flatMap(sql.reserve, (connection) => connection.executeRaw(insert, [])))
      ]
      for (const write of writes) yield* expectOutdated(genres.count(), write)
      if (engine.name !== "sqlite") {
        yield* expectOutdated(
          genres.count(),
          Stream.runForEach(sql.unsafe(returning).stream, () => genres.count())
        )
      }
      yield* writers.count()
      yield* sql`select count(*) from genre`
      yield* expectOutdated(genres.count(), Sql.execute(Sql.withTables(Sql.positional(insert), [Genre])))
      expect(yield* cost(writers.count())).toBe(0)
    }).pipe(cached))

  test("sees a table dropped, and a view put in its place", () =>
    Effect.gen(function* () {
      yield* Ddl.create([Node])
      yield* execute("create table copy as select * from node")
      const roots = yield* Repository.make(Node)
      yield* roots.insert({ id: 1 })
      yield* expectOutdated(
        nodes("copy"),
        Effect.andThen(execute("drop table copy"), execute("create view copy as select * from node"))
      )
      yield* roots.insert({ id: 2 })
      expect(yield* nodes("copy")).toHaveLength(2)
    }).pipe(cached))

  if (engine.name === "sqlite")
    test("follows the cascade of a row that an insert replaces", () =>
      Effect.gen(function* () {
        yield* execute("create table node (id integer primary key, up integer unique on conflict replace)")
        yield* execute("create table child (id integer primary key, up integer references node on delete cascade)")
        for (const name of ["node", "child"]) yield* execute(`insert into ${name} values (1, 1)`)
        yield* expectOutdated(nodes("child"), (yield* Repository.make(Node)).insert({ id: 2, up: 1 }))
      }).pipe(cached))

  if (engine.name === "pg")
    test("follows a function that writes, used as a column's value", () =>
      Effect.gen(function* () {
        const { genres, shops } = yield* opened
        yield* execute(
          "create function opening() returns text language sql as $$ insert into shop (name) values ('x') returning name $$"
        )
        yield* expectOutdated(shops.count(), genres.update(1, { name: Sql.fragment`opening()` }))
      }).pipe(cached))

  test("gives each hit values of its own, the same as a read's", () =>
    Effect.gen(function* () {
      class Rich extends Model.Class<Rich>("Rich")({
        id: Column.id,
        bytes: Schema.Uint8Array,
        at: Schema.Date,
        big: Schema.BigInt,
        json: Column.json(Schema.Struct({ list: Schema.Array(Schema.Int) }))
      }) {}
      yield* Ddl.create([Rich])
      const rich = yield* Repository.make(Rich)
      const stored = yield* rich.insert({
        bytes: Uint8Array.of(1, 2),
        at: new Date(5),
        big: 2n ** 62n,
        json: { list: [1] }
      })
      const first = Effect.map((rows: ReadonlyArray<Rich>) => rows[0]!)
      for (const read of [
        rich.get(1),
        first(rich.find()),
        first(rich.findBySql(Sql.withTables(Sql.fragment`select * from rich`, [Rich])))
      ]) {
        for (let turn = 0; turn < 3; turn++) {
          const row = yield* read
          expect(row).toStrictEqual(stored)
          row.bytes.fill(9)
          row.at.setTime(9)
          Reflect.set(row.json.list, 0, 9)
        }
        expect(yield* cost(read)).toBe(0)
      }
    }).pipe(cached))

  test("takes an entry of another shape of the model for a miss", () =>
    Effect.gen(function* () {
      const { genres } = yield* opened
      class Later extends Model.Class<Later>("Genre")({ id: Column.id, name: Schema.NullOr(Schema.String) }) {}
      expect(yield* costAgain(genres.get(1))).toBe(0)
      const later = yield* Repository.make(Later)
      expect(yield* cost(later.get(1))).toBe(1)
      yield* expectOutdated(genres.get(1), later.update(1, { name: "later" }))
    }).pipe(cached))

  test("tells apart lists that would print alike", () =>
    Effect.gen(function* () {
      const { genres } = yield* opened
      expect(yield* genres.count({ name: Op.in(["crime,verse", "unused"]) })).toBe(1)
      expect(yield* genres.count({ name: Op.in(["crime", "verse,unused"]) })).toBe(1)
      expect(yield* genres.count({ name: Op.in(["crime", "verse", "unused"]) })).toBe(3)
      yield* QueryCache.clear
      expect(yield* cost(genres.count({ name: Op.in(["crime", "verse", "unused"]) }))).toBe(1)
    }).pipe(cached))
})
