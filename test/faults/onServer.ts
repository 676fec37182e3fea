/** The fault test on a server of its own, whose connections it kills and which it restarts. */
import { MysqlClient } from "@effect/sql-mysql2"
import { PgClient } from "@effect/sql-pg"
import { Effect, type Layer, Redacted, Schedule, Semaphore } from "effect"
import { SqlClient } from "effect/sql"
import { Mysql } from "../../packages/drivers/src/mysql/index.ts"
import { Pg } from "../../packages/drivers/src/pg/index.ts"
import type { ServerName } from "../support/environment.ts"
import { startMariadb } from "../support/mariadb.ts"
import { startPostgres } from "../support/postgres.ts"
import { audit } from "./audit.ts"
import { makeBank, openBank } from "./bank.ts"
import type { Journal } from "./journal.ts"
import { roundSize, roundsOf, type RunOptions, runRound } from "./rounds.ts"
import type { Killer } from "./transfer.ts"

type PlainLayer = Layer.Layer<SqlClient.SqlClient, unknown>

const poolSize = 6
const roundsPerRestart = 20

// A restart is a shutdown that cuts clients off, and the machine stays up. So a commit is durable once the server has
// handed it to the operating system, which these settings make it do before it answers.
const servers = {
  pg: {
    start: () => startPostgres({ settings: { synchronous_commit: "on", deadlock_timeout: "10ms" } }),
    tenon: Pg.layer,
    plain: (url: string): PlainLayer => PgClient.layer({ url: Redacted.make(url), maxConnections: 1 }),
    ownId: "SELECT pg_backend_pid() AS id",
    ownState: "SELECT pg_backend_pid() AS id",
    others: "SELECT pid AS id FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()",
    inTransaction:
      "SELECT pid FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid() AND state <> 'idle'",
    kill: (id: number) => `SELECT pg_terminate_backend(${id})`
  },
  mysql: {
    start: () => startMariadb({ settings: { innodb_flush_log_at_trx_commit: 1 } }),
    tenon: Mysql.layer,
    plain: (url: string): PlainLayer => MysqlClient.layer({ url: Redacted.make(url), maxConnections: 1 }),
    ownId: "SELECT connection_id() AS id",
    // The server's list leaves out a transaction that has touched no table.
    ownState: "SELECT connection_id() AS id, @@in_transaction AS busy",
    others: "SELECT id FROM information_schema.processlist WHERE user = 'tenon' AND id <> connection_id()",
    inTransaction: "SELECT trx_id FROM information_schema.innodb_trx WHERE trx_mysql_thread_id <> 0",
    kill: (id: number) => `KILL CONNECTION ${id}`
  }
}

// A server takes a moment to notice a closed socket, and a pool to notice a killed one. MariaDB renews its list of
// transactions only when it has not been read for 100 ms.
const patiently = Effect.retry({ schedule: Schedule.spaced(150), times: 40 })

/** Runs the transfers and the audit. */
export const runOnServer = Effect.fnUntraced(function* (name: ServerName, options: RunOptions, journal: Journal) {
  const kind = servers[name]
  const server = yield* Effect.acquireRelease(Effect.promise(kind.start), ({ stop }) => Effect.promise(stop))
  const { url } = server

  const underWatch = Effect.gen(function* () {
    const watcher = yield* SqlClient.SqlClient
    const ask = (query: string) => watcher.unsafe<{ id: unknown }>(query).unprepared
    const check = <E, R>(what: string, holds: Effect.Effect<unknown, E, R>) =>
      Effect.catch(patiently(holds), (error) => Effect.sync(() => journal.problems.push(`${what}: ${String(error)}`)))
    const none = (query: string) =>
      Effect.flatMap(ask(query), ({ length }) => (length === 0 ? Effect.void : Effect.fail(length)))

    // One at a time, so that an id is not looked up before a restart and killed after it.
    const lock = yield* Semaphore.make(1)
    const killer: Killer = {
      ownId: kind.ownId,
      kill: (own, pick) =>
        Effect.gen(function* () {
          const ids = (yield* ask(kind.others)).map(({ id }) => Number(id))
          const id = own ?? ids[pick % ids.length]
          if (id === undefined || !ids.includes(id)) return
          yield* ask(kind.kill(id))
          journal.count("killed connections")
        }).pipe(Effect.ignore, (kill) => lock.withPermit(kill))
    }
    const restart = lock.withPermit(
      Effect.map(
        Effect.promise(() => server.restart()),
        () => journal.count("restarts")
      )
    )

    const wholePool = Effect.gen(function* () {
      const sql = yield* SqlClient.SqlClient
      const connections = yield* Effect.replicateEffect(sql.reserve, poolSize)
      const ids = new Set<number>()
      for (const connection of connections) {
        const [state] = yield* connection.executeUnprepared(kind.ownState, [], undefined)
        if (Number(state.busy ?? 0) !== 0) journal.problems.push("A connection was in the pool with a transaction open")
        ids.add(Number(state.id))
      }
      if (ids.size !== poolSize) yield* Effect.fail(`only ${ids.size} are distinct`)
    }).pipe(Effect.scoped, Effect.timeout("2 seconds"))

    yield* Effect.gen(function* () {
      yield* openBank
      const setting = { bank: yield* makeBank, write: journal.write, killer }
      for (const round of roundsOf(0, options.transfers)) {
        yield* runRound(options.seed, round, setting, (transfer) =>
          transfer % (roundSize * roundsPerRestart) === roundSize / 5 ? restart : Effect.void
        )
        yield* check("Connections left in a transaction", none(kind.inTransaction))
        yield* check("The whole pool could not be had at once", wholePool)
        journal.count("leak checks")
        if (journal.problems.length >= 20) break
      }
    }).pipe(Effect.provide(kind.tenon({ url, maxConnections: poolSize })))

    yield* check("Connections left after the layer closed", none(kind.others))
    yield* audit(journal)
  })
  yield* Effect.provide(underWatch, kind.plain(url))
}, Effect.scoped)
