import { describe, expect, it } from "@effect/vitest"
import { Cause, Clock, Deferred, Effect, Fiber, Layer, Redacted, Schema, Stream } from "effect"
import { SqlClient } from "effect/sql/SqlClient"
import { TestClock } from "effect/testing"
import { Column, Database, Ddl, Model, Query, QueryCache, Repository, Sql, Transaction } from "effect-tenon"
import { Csv } from "effect-tenon/csv"
import { Mysql } from "effect-tenon/mysql"
import { Pg } from "effect-tenon/pg"
import { Factory, Statements, TestDatabase } from "effect-tenon/testing"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { layerAt } from "../../../test/support/engines.ts"
import { serverUrl } from "../../../test/support/environment.ts"
import { failureOf } from "../src/conformance/harness.ts"

class Tag extends Model.Class<Tag>("Tag")({
  id: Column.id,
  name: Schema.String.pipe(Column.unique),
  createdAt: Column.createdAt,
  updatedAt: Column.updatedAt,
  deletedAt: Column.deletedAt
}) {}
class Tags extends Repository.Service<Tags>()("test/Tags", Tag) {}
class Audit extends Model.Class<Audit>("Audit")({ id: Column.id }) {}

const models = [Tag]
const add = (name: string) => Tags.use((tags) => tags.insert({ name }))
const all = Query.from(Tag).pipe(Query.orderBy("name"))
const names = all.pipe(Query.pluck("name"))
const atOnce = { concurrency: "unbounded" } as const
const defectOf = <A, E, R>(effect: Effect.Effect<A, E, R>) =>
  Effect.map(Effect.flip(Effect.sandbox(effect)), (cause) => (Cause.hasDies(cause) ? Cause.pretty(cause) : ""))

const folder = Effect.acquireRelease(
  Effect.sync(() => mkdtempSync(join(tmpdir(), "tenon-rollback-"))),
  (directory) => Effect.sync(() => rmSync(directory, { recursive: true }))
)
const csv = Layer.provideMerge(
  Layer.effectDiscard(Ddl.create(models)),
  Layer.unwrap(Effect.map(folder, (directory) => Csv.layer({ directory })))
)
const servers = (["pg", "mysql"] as const).map((name) => ({ name, url: serverUrl(name) }))
const backends = [
  { name: "sqlite", skip: false, layer: TestDatabase.layer(models) },
  { name: "csv", skip: false, layer: Layer.orDie(csv) },
  ...servers.map(({ name, url }) => ({ name, skip: !url, layer: TestDatabase.layerOnServer({ url: url!, models }) }))
]

type Steps = () => Generator<Effect.Effect<any, any, any>, void, any>

for (const { name: backend, skip, layer } of backends) {
  const services = Layer.provideMerge(Tags.layer, layer)

  describe.skipIf(skip)(`rollback on ${backend}`, () => {
    it.layer(services)((it) => {
      const outside = (name: string, steps: Steps) =>
        it.effect(name, () =>
          Effect.gen(function* () {
            yield* Effect.gen(steps) as Effect.Effect<void>
            expect(yield* names).toEqual([])
          })
        )
      const test = (name: string, steps: Steps) =>
        outside(name, function* () {
          yield* TestDatabase.rollback(Effect.gen(steps))
        })

      test("undoes the writes of repositories, raw SQL and Effect's client", function* () {
        yield* Effect.all([add("a"), add("b"), add("c")], atOnce)
        yield* Sql.execute(Sql.fragment`UPDATE tag SET name = 'x' WHERE name = 'a'`)
        const sql = yield* SqlClient
        yield* sql`UPDATE tag SET name = 'y' WHERE name = 'b'`
        yield* sql.withTransaction(sql`UPDATE tag SET name = 'z' WHERE name = 'c'`)
        expect(yield* names).toEqual(["x", "y", "z"])
      })

      test("carries on after a failed statement", function* () {
        yield* add("a")
        yield* failureOf(add("a"), "UniqueViolation")
        expect(yield* names).toEqual(["a"])
      })

      test("commits, rolls back and nests the test's transactions, with their hooks", function* () {
        const hooks = Effect.all([
          Transaction.afterCommit(Effect.orDie(add("committed"))),
          Transaction.afterRollback(Effect.orDie(add("undone")))
        ])
        yield* Transaction.run(Effect.all([add("a"), hooks, Effect.ignore(Transaction.run(add("a")))]))
        yield* failureOf(Transaction.run(Effect.all([add("b"), hooks, add("a")])), "UniqueViolation")
        yield* Effect.forEach(["c", "d"], (name) => Transaction.run(add(name)), atOnce)
        expect(yield* names).toEqual(["a", "c", "committed", "d", "undone"])
      })

      test("takes isolation, readonly and retry", function* () {
        const work = Transaction.run(Effect.all([add("a"), add("b")]), { isolation: "serializable", retry: 1 })
        yield* Statements.fail(work, { error: "DeadlockError", sql: /^INSERT/, after: 1, times: 1 })
        const refused = yield* failureOf(Transaction.run(add("c"), { readonly: true }), "TransactionError")
        expect(refused.reason).toBe("ReadOnly")
        yield* add("d")
        expect(yield* Transaction.run(names, { readonly: true })).toEqual(["a", "b", "d"])
      })

      test("still refuses a lock outside a transaction", function* () {
        expect((yield* failureOf(all.pipe(Query.lock()), "TransactionError")).reason).toBe("Required")
      })

      test("streams the test's rows, while it writes", function* () {
        yield* Effect.forEach(["a", "b"], add)
        const copy = Stream.runForEach(Query.stream(all), ({ name }) => add(name + name.length))
        yield* copy
        expect(yield* names).toEqual(["a", "a1", "b", "b1"])
        expect(yield* Transaction.run(Stream.runCount(Query.stream(all)))).toBe(4)
      })

      test("nests, and gives factories a fresh start", function* () {
        const made = TestDatabase.rollback(Effect.map(Factory.make(Tag).create(), ({ name }) => name))
        yield* add("a")
        const [first, second] = yield* Effect.all([made, made], atOnce)
        expect([first, yield* names]).toEqual([second, ["a"]])
      })

      outside("undoes a test that fails or is interrupted", function* () {
        expect(yield* Effect.flip(TestDatabase.rollback(Effect.andThen(add("a"), Effect.fail("no"))))).toBe("no")
        const written = yield* Deferred.make<void>()
        const stuck = Transaction.run(Effect.all([add("b"), Deferred.succeed(written, undefined), Effect.never]))
        const fiber = yield* Effect.forkChild(TestDatabase.rollback(stuck))
        yield* Deferred.await(written)
        yield* Fiber.interrupt(fiber)
      })

      outside("undoes what finalizers, children and fibers from elsewhere write", function* () {
        const asked = yield* Deferred.make<void>()
        const worker = yield* Effect.forkChild(Effect.andThen(Deferred.await(asked), add("worker")))
        yield* TestDatabase.rollback(
          Effect.all([
            Effect.addFinalizer(() => Effect.orDie(add("finalizer"))),
            Effect.forkChild(Effect.ensuring(Effect.never, Effect.orDie(add("child"))), { startImmediately: true }),
            Deferred.succeed(asked, undefined),
            Fiber.join(worker)
          ])
        )
      })

      outside("keeps concurrent tests apart", function* () {
        const one = (name: string) => TestDatabase.rollback(Effect.andThen(add(name), names))
        expect(yield* Effect.forEach(["a", "b", "c"], one, atOnce)).toEqual([["a"], ["b"], ["c"]])
      })

      outside("leaves nothing in the cache", function* () {
        const cached = all.pipe(Query.cached())
        const twice = TestDatabase.rollback(Effect.andThen(add("a"), Statements.capture(Effect.all([cached, cached]))))
        const [{ statements }, after] = yield* Effect.provide(Effect.all([twice, cached]), QueryCache.layerMemory())
        // CSV files are never cached.
        expect([statements.length, after]).toEqual([backend === "csv" ? 2 : 1, []])
      })

      outside("cannot begin in a transaction", function* () {
        expect(yield* defectOf(Transaction.run(TestDatabase.rollback(names)))).toContain("inside a transaction")
      })

      test("lets no statement commit", function* () {
        yield* add("a")
        yield* (yield* SqlClient)`COMMIT`
        if (backend === "mysql") yield* failureOf(Ddl.create([Audit]), "Unsupported")
      })
    })
  })

  describe.skipIf(skip)(`the test clock on ${backend}`, () => {
    const test = (name: string, steps: Steps) =>
      it.effect(name, () => Effect.provide(Effect.gen(steps) as Effect.Effect<void>, services))

    test("gives every timestamp", function* () {
      const tags = yield* Tags
      const tick = TestClock.adjust("1 day")
      const { id } = yield* Effect.andThen(tick, add("a"))
      const stamps = all.pipe(
        Query.withDeleted,
        Query.one,
        Effect.map((tag) =>
          [tag.createdAt, tag.updatedAt, tag.deletedAt].map((at) => at && at.epochMilliseconds / 86_400_000)
        )
      )
      const after = (write: Effect.Effect<unknown, unknown>) => tick.pipe(Effect.andThen(write), Effect.andThen(stamps))
      expect(yield* after(tags.update(id, { name: "b" }))).toEqual([1, 2, null])
      expect(yield* after(tags.upsert({ id, name: "c" }, { on: ["id"] }))).toEqual([1, 3, null])
      expect(yield* after(tags.find({ id }).pipe(Query.update({ name: "d" })))).toEqual([1, 4, null])
      expect(yield* after(tags.delete(id))).toEqual([1, 5, 5])
    })

    test("holds nothing up while it stands still", function* () {
      const tags = yield* Tags
      const many = Array.from({ length: 30 }, (_, index) => String(index))
      const rows = yield* Effect.forEach(many, (name) => Transaction.run(add(name), { timeout: "1 second" }), atOnce)
      yield* Effect.forEach(rows, ({ id }) => tags.get(id), atOnce)
      yield* Effect.forEach(many, () => tags.findOrCreate({ name: "shared" }), atOnce)
      yield* Stream.runHead(Query.stream(all))
      yield* Statements.fail(Transaction.run(add("again"), { retry: 2 }), { error: "DeadlockError", times: 2 })
      expect(yield* Effect.provide(all.pipe(Query.cached(), Query.count), QueryCache.layerMemory())).toBe(32)
    })

    it.effect("is never waited on", () =>
      Effect.gen(function* () {
        const clock = yield* Clock.Clock
        const sleeps: Array<unknown> = []
        const noting = Object.assign(Object.create(clock), {
          sleep: (time: never) => (sleeps.push(time), clock.sleep(time))
        })
        const work = Effect.andThen(
          Effect.forEach([..."abcdefghijklmnop"], (name) => Transaction.run(add(name)), atOnce),
          Effect.andThen(Stream.runCount(Query.stream(all)), names)
        )
        yield* work.pipe(Effect.provide(services), Effect.provideService(Clock.Clock, noting))
        expect(sleeps).toEqual([])
      })
    )

    test("can be moved far under rollback", function* () {
      const work = add("a").pipe(Effect.andThen(TestClock.adjust("30 days")), Effect.andThen(names))
      expect([yield* TestDatabase.rollback(work), yield* names]).toEqual([["a"], []])
    })
  })
}

it.effect("rollback covers every routed database", () =>
  Effect.gen(function* () {
    const counts = Effect.all([Query.count(all), Query.count(Query.from(Audit))])
    const work = Effect.andThen(Effect.all([Factory.make(Tag).create(), Factory.make(Audit).create()]), counts)
    expect([yield* TestDatabase.rollback(work), yield* counts]).toEqual([
      [1, 1],
      [0, 0]
    ])
  }).pipe(
    Effect.provide(
      Database.layerRouted(TestDatabase.layer(models), [{ models: [Audit], layer: TestDatabase.layer([Audit]) }])
    )
  )
)

describe.each(servers)("layerOnServer on $name", ({ name, url }) => {
  const text = (sql: string) =>
    Effect.map(Sql.rows(Sql.positional(sql)), (rows) => rows.map((row) => Object.values(row)[0]))
  const current = text(name === "pg" ? "SELECT current_database()" : "SELECT database()")
  const databases = text(name === "pg" ? "SELECT datname FROM pg_database" : "SHOW DATABASES")

  it.effect.skipIf(!url)("makes a database each time, and drops it even after a failure", () =>
    Effect.gen(function* () {
      const layer = TestDatabase.layerOnServer({ url: Redacted.make(url!), models })
      const work = Effect.gen(function* () {
        yield* Factory.make(Tag).create({ name: "same" })
        return yield* Effect.fail((yield* current)[0])
      })
      const used = yield* Effect.replicateEffect(Effect.flip(Effect.provide(work, layer)), 2, atOnce)
      expect(new Set(used).size).toBe(2)
      const left = yield* Effect.provide(databases, layerAt(name, url!))
      for (const database of used) {
        expect(database).toMatch(/^tenon_test_/)
        expect(left).not.toContain(database)
      }
    })
  )

  it.effect.skipIf(!url)("keeps a model with a schema inside, or refuses it", () =>
    Effect.gen(function* () {
      class Kept extends Model.Class<Kept>("Kept")({ id: Column.id }, { schema: "archive" }) {}
      const work = Effect.provide(
        Factory.make(Kept).create(),
        TestDatabase.layerOnServer({ url: url!, models: [Kept] })
      )
      if (name === "pg") expect((yield* work).id).toBe(1)
      else expect(yield* defectOf(work)).toContain("Kept: on MySQL its schema is another database")
    })
  )
})

describe.each(servers)("the pool of $name", ({ name, url }) => {
  it.effect.skipIf(!url)("gives up waiting for a connection though the test clock stands still", () =>
    Effect.gen(function* () {
      const database = yield* Database
      yield* database.client.reserve
      expect((yield* Effect.flip(database.ping)).message).toContain("All 1 connections stayed in use")
    }).pipe(
      Effect.scoped,
      Effect.provide((name === "pg" ? Pg : Mysql).layer({ url: url!, maxConnections: 1, acquireTimeout: 50 }))
    )
  )
})

it.effect.each([
  [{ url: undefined, models }, "url is a string or a Redacted"],
  [{ url: "sqlite::memory:", models }, "Expected a URL like postgres://"],
  [{ url: "" }, "models is a list"],
  [{ url: "", model: Tag }, 'unknown option "model"']
] as const)("layerOnServer refuses a mistake (%#)", ([options, message]) =>
  Effect.gen(function* () {
    expect(yield* defectOf(Layer.build(TestDatabase.layerOnServer(options as never)))).toContain(message)
  })
)
