import { describe, expect, it } from "@effect/vitest"
import { Effect, Layer, Stream } from "effect"
import { Ddl, Query, Transaction } from "effect-tenon"
import { Pg } from "effect-tenon/pg"
import { freshUrl } from "../support/engines.ts"
import { serverUrl } from "../support/environment.ts"
import { pgBouncerInstalled, startPgBouncer } from "../support/pgbouncer.ts"
import { failureOf, Player, quiet, repositories, rowsOf, Team, together } from "./support.ts"

const bounced = (poolSize: number, options: Omit<Pg.Options, "url">) =>
  Layer.unwrap(
    Effect.gen(function* () {
      const direct = yield* freshUrl("pg")
      const { url } = yield* Effect.acquireRelease(
        Effect.promise(() => startPgBouncer(direct, poolSize)),
        ({ stop }) => Effect.promise(stop)
      )
      return Pg.layer({ url, ...quiet, ...options })
    })
  )

describe.skipIf(!pgBouncerInstalled() || serverUrl("pg") === undefined)("behind PgBouncer in transaction mode", () => {
  it.live("twelve clients share three server connections", () =>
    Effect.gen(function* () {
      yield* Ddl.create([Team, Player])
      const { teams, players } = yield* repositories
      const crowd = yield* teams.insert({ name: "crowd" })
      yield* players.insertMany(Array.from({ length: 2100 }, (_, index) => ({ teamId: crowd.id, name: `p${index}` })))
      const crowdSize = Stream.runCount(Query.stream(players.find({ teamId: crowd.id })))
      const sessions = new Set<unknown>()
      const client = Effect.fnUntraced(function* (index: number) {
        const team = yield* Transaction.run(
          Effect.gen(function* () {
            const made = yield* teams.insert({ name: `t${index}`, players: [{ name: "first" }] })
            const add = (name: string) => players.insert({ teamId: made.id, name })
            yield* Effect.flip(Transaction.run(Effect.andThen(add("undone"), Effect.fail("no"))))
            yield* Transaction.run(add("second"))
            expect(yield* crowdSize).toBe(2100)
            sessions.add((yield* rowsOf("select pg_backend_pid() as id"))[0]!.id)
            return made
          })
        )
        yield* Effect.flip(
          Transaction.run(Effect.andThen(teams.update(team, { name: `undone${index}` }), Effect.fail("no")))
        )
        const got = yield* Effect.all([teams.get(team.id), teams.get(crowd.id)], together)
        expect(got.map(({ name }) => name)).toEqual([`t${index}`, "crowd"])
        const [found] = yield* teams.find({ id: team.id }).pipe(Query.include("players"))
        expect(found!.players.map(({ name }) => name)).toEqual(["first", "second"])
        expect(yield* crowdSize).toBe(2100)
      })
      yield* Effect.forEach(Array(24).keys(), client, { concurrency: 12 })
      expect(sessions.size).toBe(3)
    }).pipe(Effect.provide(bounced(3, { prepare: false, maxConnections: 12 })))
  )

  it.live("without prepare: false, the error says to give it", () =>
    Effect.gen(function* () {
      yield* Ddl.create([Team])
      const { teams } = yield* repositories
      const work = Effect.forEach(Array(200).keys(), () => Transaction.run(teams.count()), { concurrency: 8 })
      expect((yield* failureOf(work, "SqlError")).message).toMatch(/PgBouncer.*prepare: false/)
    }).pipe(Effect.provide(bounced(3, {})))
  )
})
