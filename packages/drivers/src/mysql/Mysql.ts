/** MySQL and MariaDB. */
import * as MysqlClient from "@effect/sql-mysql2/MysqlClient"
import * as Config from "effect/Config"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Reactivity from "effect/reactivity/Reactivity"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import { SqlClient } from "effect/sql/SqlClient"
import type { SqlError } from "effect/sql/SqlError"
import { type Dialect, makeDatabase } from "../../../core/src/driver.ts"
import type { Database, DatabaseOptions } from "../../../core/src/index.ts"
import { connectionFailure, parseUrl, type ServerOptions, spareConnections } from "../shared/server.ts"
import { makeCodecs } from "./codecs.ts"
import { dialect } from "./dialect.ts"
import { type Habits, habitsOf, withSessionSettings } from "./session.ts"

export { dialect }

/** How to reach MySQL or MariaDB. */
export interface Options extends ServerOptions {}

const dialectFor = (habits: Habits): Dialect => ({
  ...dialect,
  codecs: makeCodecs(habits),
  assignsInOrder: habits.assignsInOrder
})

// With a URL, the driver takes its options from the query string alone.
const driverUrl = (url: URL, { connectTimeout }: Options): Redacted.Redacted => {
  const withOptions = new URL(url)
  const query = withOptions.searchParams
  for (const name of ["dateStrings", "jsonStrings"]) query.set(name, "true")
  query.set("timezone", "Z")
  // The server allows about 16,000 in all, over every connection of every client.
  if (!query.has("maxPreparedStatements")) query.set("maxPreparedStatements", "200")
  if (connectTimeout !== undefined || !query.has("connectTimeout")) {
    query.set("connectTimeout", String(Math.ceil(Duration.toMillis(connectTimeout ?? "5 seconds"))))
  }
  return Redacted.make(withOptions.href)
}

const connect = (url: URL, options: Options): Effect.Effect<SqlClient, SqlError, Scope.Scope | Reactivity.Reactivity> =>
  MysqlClient.make({ url: driverUrl(url, options), maxConnections: options.maxConnections ?? 10 }).pipe(
    Effect.mapError((error) =>
      connectionFailure(dialect.name, url, error, dialect.diagnose(error).summary ?? error.message)
    ),
    Effect.flatMap((pool) =>
      withSessionSettings(pool, [
        ["db.system.name", "mysql"],
        ["db.namespace", url.pathname.slice(1)],
        ["server.address", url.hostname],
        ["server.port", Number(url.port || 3306)]
      ])
    )
  )

/**
 * Connects, and provides `Database` and `SqlClient`. It fails at once if the server cannot be reached. Its sessions are
 * in UTC and in strict mode.
 *
 * @example
 * ```ts
 * program.pipe(Effect.provide(Mysql.layer({ url: "mysql://root@localhost/blog" })))
 * ```
 */
export const layer = (options: Options): Layer.Layer<Database | SqlClient, SqlError> =>
  Effect.gen(function* () {
    const url = yield* parseUrl(options.url, ["mysql", "mariadb"])
    const client = yield* connect(url, options)
    const spare = yield* spareConnections(options, (maxConnections) => connect(url, { ...options, maxConnections }))
    return yield* makeDatabase(client, dialectFor(yield* habitsOf(client)), { ...options, spare, ignoresContext: true })
  }).pipe(Layer.effectContext, Layer.provide(Reactivity.layer))

/** Like `layer`, with options from `Config`. */
export const layerConfig = (
  options: Config.Wrap<Options>
): Layer.Layer<Database | SqlClient, SqlError | Config.ConfigError> =>
  Layer.unwrap(Effect.map(Config.unwrap(options), layer))

/**
 * Uses the MySQL `SqlClient` that the program has already. Its sessions are left as they are, with a warning if they
 * are not in UTC or not strict.
 */
export const layerFromClient = (options?: DatabaseOptions): Layer.Layer<Database | SqlClient, SqlError, SqlClient> =>
  Layer.effectContext(
    Effect.gen(function* () {
      const client = yield* SqlClient
      const habits = yield* habitsOf(client)
      const { isUtc, isStrict } = habits
      if (!isUtc)
        yield* Effect.logWarning(
          "The MySQL session is not in UTC, so TIMESTAMP columns and NOW() will be off. DATETIME columns are safe."
        )
      if (!isStrict)
        yield* Effect.logWarning(
          "The MySQL session is not in strict mode, so the server may cut or round values in silence."
        )
      return yield* makeDatabase(client, dialectFor(habits), options)
    })
  )
