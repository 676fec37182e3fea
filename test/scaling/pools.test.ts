import { describe, expect, it } from "@effect/vitest"
import { Deferred, Effect, Fiber, Layer, Stream } from "effect"
import { Ddl, Query, Sql, Transaction } from "effect-tenon"
import { Sqlite } from "effect-tenon/sqlite"
import { existsSync } from "node:fs"
import { freshUrl, sqliteFile } from "../support/engines.ts"
import { serverUrl } from "../support/environment.ts"
import {
  execute,
  failureOf,
  ping,
  quiet,
  repositories,
  rowsOf,
  servers,
  Team,
  together,
  until,
  whileDown
} from "./support.ts"

describe.each(servers)("the pool on $name", ({ name, backend, installed, start }) => {
  const test = it.live.skipIf(serverUrl(name) === undefined)
  const sessionId = name === "pg" ? "pg_backend_pid()" : "connection_id()"
  const session = Effect.map(rowsOf(`select ${sessionId} as id`), ([row]) => Number(row!.id))
  const streamSession = Effect.map(
    Stream.runCollect(Sql.stream(Sql.positional(`select ${sessionId} as id`))),
    ([row]) => Number(row!.id)
  )
  const kill = (id: number) => rowsOf(name === "pg" ? `select pg_terminate_backend(${id})` : `kill ${id}`)
  const sleep = rowsOf(name === "pg" ? "select pg_sleep(600)::text" : "select sleep(600)")
  const sleepers = rowsOf(
    name === "pg"
      ? "select pid as id from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'"
      : "select id from information_schema.processlist where db = database() and state = 'User sleep'"
  )
  const asleep = Effect.map(
    until(sleepers, (rows) => rows.length === 1),
    ([row]) => Number(row!.id)
  )
  const noteSession = `insert into seen values (${sessionId})`
  const seen = Effect.map(rowsOf("select id from seen"), (rows) =>
    rows.map(({ id }) => Number(id)).sort((a, b) => a - b)
  )

  const database = Effect.gen(function* () {
    const url = yield* freshUrl(name)
    const aside = Effect.provide(yield* Layer.build(backend.layer({ url, ...quiet })))
    yield* aside(execute("create table seen (id bigint)"))
    return { url, aside }
  })

  // Holds a connection until the fiber is interrupted.
  const occupy = Effect.gen(function* () {
    const held = yield* Deferred.make<number>()
    const fiber = yield* Effect.forkChild(
      Transaction.run(
        session.pipe(
          Effect.flatMap((id) => Deferred.succeed(held, id)),
          Effect.andThen(Effect.never)
        )
      )
    )
    return { fiber, id: yield* Effect.raceFirst(Deferred.await(held), Fiber.join(fiber)) }
  })

  test("runs onConnect once on each connection: pooled, for a stream, and after a kill", () =>
    Effect.gen(function* () {
      const { url, aside } = yield* database
      yield* Effect.gen(function* () {
        const held = [yield* occupy, yield* occupy]
        yield* Fiber.interruptAll(held.map(({ fiber }) => fiber))
        const ids = new Set([...held.map(({ id }) => id), yield* streamSession, yield* streamSession])
        for (const id of yield* Effect.all(Array(30).fill(session) as Array<typeof session>, together)) ids.add(id)
        expect(ids.size).toBe(3)
        expect(yield* aside(seen)).toEqual([...ids].sort((a, b) => a - b))

        const sleeper = yield* Effect.forkChild(failureOf(sleep, "SqlError"))
        yield* aside(Effect.flatMap(asleep, kill))
        expect((yield* Fiber.join(sleeper)).reason._tag).toBe("ConnectionError")
        for (const { id } of [yield* occupy, yield* occupy]) ids.add(id)
        expect(ids.size).toBe(4)
        expect(yield* aside(seen)).toEqual([...ids].sort((a, b) => a - b))
      }).pipe(
        Effect.forkChild,
        Effect.flatMap(Fiber.join),
        Effect.provide(backend.layer({ url, maxConnections: 2, onConnect: [noteSession], ...quiet }))
      )
    }))

  test("names a failed onConnect, and never uses a connection that is half set up", () =>
    Effect.gen(function* () {
      const { url, aside } = yield* database
      const onConnect = ["create temporary table once (id int)", "select * from gate"]
      const layer = backend.layer({ url, maxConnections: 2, acquireTimeout: "5 seconds", onConnect, ...quiet })
      const { message } = yield* failureOf(Effect.provide(ping, layer), "SqlError")
      expect(message).toMatch(/Statement 2 of onConnect failed: .*gate.* Correct the statement/)

      yield* aside(execute("create table gate (id int)"))
      yield* Effect.gen(function* () {
        const { fiber } = yield* occupy
        yield* aside(execute("drop table gate"))
        for (const use of [ping, Transaction.run(ping), Effect.asVoid(streamSession), ping]) {
          const error = yield* failureOf(use, "SqlError")
          expect(error.reason._tag).toBe("ConnectionError")
          expect(error.message).toContain("Statement 2 of onConnect failed")
        }
        yield* aside(execute("create table gate (id int)"))
        expect(yield* rowsOf("select * from once")).toEqual([])
        yield* Fiber.interrupt(fiber)
      }).pipe(Effect.provide(layer))
    }))

  test("closes its connections with its scope, those of streams too", () =>
    Effect.gen(function* () {
      const { url, aside } = yield* database
      const connected = (ids: ReadonlyArray<number>) =>
        aside(
          rowsOf(
            name === "pg"
              ? `select pid from pg_stat_activity where pid in (${ids.join()})`
              : `select id from information_schema.processlist where id in (${ids.join()})`
          )
        )
      const ids = yield* Effect.all([session, streamSession]).pipe(
        Effect.tap((ids) => Effect.map(connected(ids), (rows) => expect(rows).toHaveLength(2))),
        Effect.provide(backend.layer({ url, ...quiet }))
      )
      // The limit is less than the time after which a pool drops an idle connection.
      yield* until(connected(ids), (rows) => rows.length === 0).pipe(Effect.timeout("8 seconds"))
    }))

  test("gives up at acquireTimeout, and loses no connection to timeouts or interruptions", () =>
    Effect.gen(function* () {
      const { url } = yield* database
      yield* Effect.gen(function* () {
        for (let round = 0; round < 2; round++) {
          const held = [yield* occupy, yield* occupy]
          const errors = yield* Effect.forEach(
            [ping, ping, Transaction.run(ping)],
            (use) => failureOf(use, "SqlError"),
            together
          )
          for (const { reason, message } of errors) {
            expect(reason._tag).toBe("ConnectionError")
            expect(message).toMatch(/All 2 connections stayed in use for 300ms.*maxConnections or acquireTimeout/)
          }
          yield* Fiber.interruptAll(held.map(({ fiber }) => fiber))
          const cutShort = (index: number) =>
            (index % 2 === 0 ? ping : Transaction.run(ping)).pipe(Effect.timeout(index % 5), Effect.ignore)
          yield* Effect.forEach(Array(40).keys(), cutShort, { concurrency: 6 })
        }
        const held = [yield* occupy, yield* occupy]
        const waiter = yield* Effect.forkChild(ping, { startImmediately: true })
        yield* Fiber.interruptAll(held.map(({ fiber }) => fiber))
        yield* Fiber.join(waiter)
      }).pipe(Effect.provide(backend.layer({ url, maxConnections: 2, acquireTimeout: 300, ...quiet })))
    }))

  test("refuses options that make no pool", () =>
    Effect.gen(function* () {
      const mistakes = {
        maxConnections: [0, 1.5],
        acquireTimeout: ["soon", -1],
        connectTimeout: [0],
        onConnect: ["select 1", [1]],
        replicas: ["x"]
      }
      for (const [option, values] of Object.entries(mistakes)) {
        for (const value of values) {
          const layer = backend.layer({ url: serverUrl(name)!, [option]: value })
          expect((yield* failureOf(Effect.provide(ping, layer), "SqlError")).message).toContain(`${option} must be`)
        }
      }
    }))

  it.live.skipIf(!installed)("fails with ConnectionError while the server restarts, and then recovers", () =>
    Effect.gen(function* () {
      const server = yield* Effect.acquireRelease(
        Effect.promise(() => start()),
        ({ stop }) => Effect.promise(stop)
      )
      const onConnect = ["create temporary table once (id int)"]
      yield* Effect.gen(function* () {
        yield* Ddl.create([Team])
        const { teams } = yield* repositories
        yield* teams.insert({ name: "Reds" })
        const uses: Array<Effect.Effect<unknown, unknown, Effect.Services<typeof ping>>> = [
          ping,
          teams.get(1),
          teams.update(1, { name: "Blues" }),
          Transaction.run(teams.count()),
          Stream.runDrain(Query.stream(teams.find())),
          rowsOf("select * from once")
        ]
        yield* Effect.all(uses, together)
        const refused = Effect.forEach(uses, (use) =>
          Effect.map(Effect.flip(use), (error) =>
            expect(error).toMatchObject({ _tag: "SqlError", reason: { _tag: "ConnectionError" } })
          )
        )
        yield* whileDown(server, refused)
        yield* Effect.all(uses, together)
      }).pipe(Effect.provide(backend.layer({ url: server.url, maxConnections: 3, onConnect, ...quiet })))
    })
  )
})

it.live("SQLite runs onConnect, and names a failure of it", () =>
  Effect.gen(function* () {
    const opened = (sql: string) =>
      Effect.provide(
        Effect.andThen(ping, rowsOf("pragma user_version")),
        Sqlite.layer({ filename: ":memory:", onConnect: [sql] })
      )
    expect(yield* opened("pragma user_version = 7")).toEqual([{ user_version: 7 }])
    expect((yield* failureOf(opened("select * from gate"), "SqlError")).message).toMatch(
      /Statement 1 of onConnect failed: .*gate/
    )
  })
)

it.live("SQLite closes its file with its scope", () =>
  Effect.gen(function* () {
    const filename = sqliteFile(yield* freshUrl("sqlite"))
    // The last connection to close removes the write-ahead log.
    const hasLog = Effect.sync(() => existsSync(`${filename}-wal`))
    const whileOpen = yield* Effect.provide(Effect.andThen(Ddl.create([Team]), hasLog), Sqlite.layer({ filename }))
    expect([whileOpen, yield* hasLog]).toEqual([true, false])
  })
)
