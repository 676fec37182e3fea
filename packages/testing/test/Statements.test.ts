import { describe, expect, it } from "@effect/vitest"
import { Cause, Effect, Layer, Schema, Stream } from "effect"
import { SqlClient } from "effect/sql/SqlClient"
import { Column, Ddl, Model, Query, QueryCache, Repository, Transaction } from "effect-tenon"
import { Statements, TestDatabase } from "effect-tenon/testing"
import { engines } from "../../../test/support/engines.ts"
import { failureOf } from "../src/conformance/harness.ts"

class Tag extends Model.Class<Tag>("Tag")({ id: Column.id, shortName: Schema.String.pipe(Column.unique) }) {}
class Note extends Model.Class<Note>("Note")({ id: Column.id, text: Schema.String }) {}
class Tags extends Repository.Service<Tags>()("test/Tags", Tag) {}

const add = (shortName: string) => Tags.use((tags) => tags.insert({ shortName }))
const get = (id: number) => Tags.use((tags) => tags.get(id))
const names = Query.from(Tag).pipe(Query.orderBy("shortName"), Query.pluck("shortName"))
const atOnce = { concurrency: "unbounded" } as const
const reasonOf = <A, E, R>(effect: Effect.Effect<A, E, R>) =>
  Effect.map(failureOf(effect as Effect.Effect<A, any, R>, "SqlError"), (error) => error.reason._tag)

describe.each(engines)("$name", ({ available, layer }) => {
  const test = (name: string, steps: () => Generator<Effect.Effect<any, any, any>, void, any>) =>
    it.effect.skipIf(!available)(name, () =>
      Effect.provide(
        Effect.andThen(Ddl.create([Tag, Note]), Effect.gen(steps)) as Effect.Effect<void>,
        Layer.provideMerge(Tags.layer, layer)
      )
    )

  test("captures queries, streams and Effect's own client, but no transaction control", function* () {
    const sql = yield* SqlClient
    const work = Effect.all([names, Stream.runCollect(Query.stream(Query.from(Note))), sql`SELECT 7`])
    const { statements } = yield* Statements.capture(Transaction.run(Transaction.run(work)))
    expect(statements).toEqual([expect.stringContaining("short_name"), expect.stringContaining("note"), "SELECT 7"])
  })

  test("gives batched look-ups to the capture that made them, and to those around it", function* () {
    yield* Effect.forEach(["a", "b", "c", "d"], add)
    const pair = (id: number) => Statements.capture(Effect.all([get(id), get(id + 1)], atOnce))
    const { result, statements } = yield* Statements.capture(Effect.all([pair(1), pair(3), get(1)], atOnce))
    expect([result[0].statements.length, result[1].statements.length, statements.length]).toEqual([1, 1, 3])
  })

  test("fails no look-up of another fiber", function* () {
    yield* add("a")
    const doomed = reasonOf(Statements.fail(get(1), { error: "ConnectionError" }))
    expect(yield* Effect.all([doomed, get(1)], atOnce)).toMatchObject(["ConnectionError", { shortName: "a" }])
  })

  test("chooses statements by model, SQL and count", function* () {
    const notes = yield* Repository.make(Note)
    const work = Effect.forEach(["a", "b", "c", "d"], (name) =>
      Effect.all([notes.insert({ text: name }), names, Effect.ignore(add(name))])
    )
    yield* work.pipe(Statements.fail({ error: "LockTimeoutError", model: Tag, sql: /^INSERT/g, after: 1, times: 2 }))
    expect([yield* names, yield* notes.count()]).toEqual([["a", "d"], 4])
  })

  test("raises a violation like a real one, and only from a write", function* () {
    yield* add("a")
    const real = yield* failureOf(add("a"), "UniqueViolation")
    const options = { error: "UniqueViolation", model: Tag, fields: ["shortName"] } as const
    const { result, statements } = yield* Statements.capture(
      failureOf(Statements.fail(Effect.andThen(names, add("b")), options), "UniqueViolation")
    )
    expect([result.message, result.fields, result.constraint]).toEqual([real.message, real.fields, real.constraint])
    expect(statements).toHaveLength(2)
    for (const error of ["ForeignKeyViolation", "NotNullViolation", "CheckViolation"] as const) {
      yield* failureOf(Statements.fail(add("b"), { error }), error)
    }
  })

  test("fails streams and Effect's own client", function* () {
    const sql = yield* SqlClient
    for (const work of [Stream.runDrain(Query.stream(Query.from(Tag))), Effect.asVoid(sql`SELECT 1`)]) {
      expect(yield* reasonOf(Statements.fail(work, { error: "StatementTimeoutError" }))).toBe("StatementTimeoutError")
    }
  })

  test("aborts the transaction, even if the failure is caught", function* () {
    const work = Transaction.run(Effect.andThen(add("a"), Effect.ignore(add("b"))))
    const failing = Statements.fail(work, { error: "LockTimeoutError", sql: /^INSERT/, after: 1 })
    expect((yield* failureOf(failing, "TransactionError")).reason).toBe("Aborted")
    expect(yield* names).toEqual([])
  })

  test("lets a savepoint contain a failure, but not a deadlock or a lost connection", function* () {
    const attempt = (error: Statements.FailOptions["error"]) =>
      Transaction.run(Effect.andThen(Effect.ignore(Transaction.run(Statements.fail(add("x"), { error }))), add(error)))
    yield* attempt("CheckViolation")
    yield* failureOf(attempt("DeadlockError"), "TransactionError")
    yield* failureOf(attempt("ConnectionError"), "TransactionError")
    expect(yield* names).toEqual(["CheckViolation"])
  })

  test("has a transaction retried after a conflict, as often as it allows", function* () {
    const work = Transaction.run(Effect.andThen(add("a"), add("b")), { retry: 2 })
    const conflict = { error: "SerializationError", sql: /^INSERT/, after: 1 } as const
    expect(yield* reasonOf(Statements.fail(work, { ...conflict, times: 3 }))).toBe("SerializationError")
    expect(yield* names).toEqual([])
    yield* Statements.fail(work, { ...conflict, times: 2 })
    expect(yield* names).toEqual(["a", "b"])
  })
})

it.layer(TestDatabase.layer([Tag]))((it) => {
  it.effect("a cache hit is no statement", () =>
    Effect.gen(function* () {
      const read = Query.from(Tag).pipe(Query.cached())
      expect((yield* Statements.capture(Effect.all([read, read]))).statements).toHaveLength(1)
    }).pipe(Effect.provide(QueryCache.layerMemory()))
  )

  it.effect.each([
    [{ error: "Deadlock" }, "error is one of ConnectionError, DeadlockError"],
    [{ error: "DeadlockError", time: 1 }, 'unknown option "time"'],
    [{ error: "DeadlockError", times: 0 }, "times is a whole number, 1 or more"],
    [{ error: "DeadlockError", after: 0.5 }, "after is a whole number, 0 or more"],
    [{ error: "DeadlockError", sql: "SELECT" }, "sql is a regular expression"],
    [{ error: "DeadlockError", model: Tag, fields: ["id"] }, "goes with a violation and a model"],
    [{ error: "UniqueViolation", model: Tag, fields: ["name"] }, 'unknown field "name"'],
    [{ error: "DeadlockError", model: Note }, "no statement was failed: 0 matched"],
    [{ error: "DeadlockError", after: 1 }, "no statement was failed: 1 matched, and after is 1"]
  ] as const)("a mistake is a defect (%#)", ([options, message]) =>
    Effect.gen(function* () {
      const cause = yield* Effect.flip(Effect.sandbox(Statements.fail(names, options as never)))
      expect(Cause.hasDies(cause)).toBe(true)
      expect(Cause.pretty(cause)).toContain(message)
    })
  )
})
