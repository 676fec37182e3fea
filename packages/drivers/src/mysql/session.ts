/** Gives every connection the same session settings, which the driver has no hook for. */
import * as MysqlClient from "@effect/sql-mysql2/MysqlClient"
import * as Effect from "effect/Effect"
import type { Reactivity } from "effect/reactivity/Reactivity"
import * as SqlClient from "effect/sql/SqlClient"
import type { Connection } from "effect/sql/SqlConnection"
import type { SqlError } from "effect/sql/SqlError"

// UTC keeps TIMESTAMP columns and NOW() in step with stored instants. Strict mode refuses what would be cut or
// rounded, and the next mode keeps a key of 0. The last, which only MariaDB has or reads, lets each assignment of an
// UPDATE see the row as it was. By default the server sorts text by its first 1,024 bytes alone.
const settings =
  "SET time_zone = '+00:00', max_sort_length = greatest(@@max_sort_length, 16384), " +
  "sql_mode = concat_ws(',', nullif(@@sql_mode, ''), 'STRICT_ALL_TABLES', 'NO_AUTO_VALUE_ON_ZERO'" +
  " /*M!100305 , 'SIMULTANEOUS_ASSIGNMENT' */)"

const run = (connection: Connection, sql: string): Effect.Effect<void, SqlError> =>
  Effect.asVoid(connection.executeUnprepared(sql, [], undefined))

/** A client on the same pool, whose connections are set up before their first use. */
export const withSessionSettings = (
  pool: SqlClient.SqlClient,
  spanAttributes: ReadonlyArray<readonly [string, unknown]>
): Effect.Effect<SqlClient.SqlClient, never, Reactivity> => {
  const ready = new WeakSet<object>()
  const acquirer = Effect.flatMap(pool.reserve, (connection) => {
    // The driver wraps the socket anew for each lease. If it ever hides it, the settings are simply sent each time.
    const socket = (connection as { readonly conn?: object }).conn ?? connection
    if (ready.has(socket)) return Effect.succeed(connection)
    return Effect.map(run(connection, settings), () => (ready.add(socket), connection))
  })
  return SqlClient.make({
    driver: pool.driver,
    acquirer,
    compiler: MysqlClient.makeCompiler(),
    spanAttributes,
    releaseSavepoint: (name) => `RELEASE SAVEPOINT ${name}`,
    // SET TRANSACTION only describes the next transaction, which must still be begun.
    begin: (connection, statement = "BEGIN") =>
      /^\s*SET\s+TRANSACTION\b/i.test(statement)
        ? Effect.andThen(run(connection, statement), run(connection, "BEGIN"))
        : run(connection, statement)
  })
}

/** What depends on the server, or on a client that Tenon did not set up. */
export interface Habits {
  readonly parsesJson: boolean
  readonly isUtc: boolean
  readonly isStrict: boolean
  readonly keepsZeroKey: boolean
  readonly assignsInOrder: boolean
}

/** Asks a client how its sessions behave. */
export const habitsOf = (client: SqlClient.SqlClient): Effect.Effect<Habits, SqlError> =>
  Effect.map(client.unsafe("SELECT JSON_OBJECT(), now() = utc_timestamp(), @@sql_mode").values, ([row]) => ({
    parsesJson: typeof row![0] !== "string",
    isUtc: Number(row![1]) === 1,
    isStrict: String(row![2]).includes("STRICT_"),
    keepsZeroKey: String(row![2]).includes("NO_AUTO_VALUE_ON_ZERO"),
    assignsInOrder: !String(row![2]).includes("SIMULTANEOUS_ASSIGNMENT")
  }))
