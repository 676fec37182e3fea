/** PostgreSQL. */
import * as PgClient from "@effect/sql-pg/PgClient"
import * as Config from "effect/Config"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Reactivity from "effect/reactivity/Reactivity"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import { SqlClient } from "effect/sql/SqlClient"
import type { SqlError } from "effect/sql/SqlError"
import { makeDatabase } from "../../../core/src/driver.ts"
import type { Database, DatabaseOptions } from "../../../core/src/index.ts"
import { connectionFailure, parseUrl, revealed, type ServerOptions, spareConnections } from "../shared/server.ts"
import { detailOf } from "../shared/standard.ts"
import { dialect } from "./dialect.ts"

export { dialect }

/** How to reach PostgreSQL. */
export interface Options extends ServerOptions {}

// The driver's default of 16 MiB would let a row be written and never read. This is the server's own limit.
const largestRow = 2 ** 30

/**
 * Connects, and provides `Database` and `SqlClient`. It fails at once if the server cannot be reached.
 *
 * @example
 * ```ts
 * program.pipe(Effect.provide(Pg.layer({ url: "postgres://localhost/blog" })))
 * ```
 */
export const layer = (options: Options): Layer.Layer<Database | SqlClient, SqlError> =>
  Effect.gen(function* () {
    const url = yield* parseUrl(options.url, ["postgres", "postgresql"])
    const connect = (
      maxConnections: number | undefined
    ): Effect.Effect<SqlClient, SqlError, Scope.Scope | Reactivity.Reactivity> =>
      PgClient.make({
        url: Redacted.make(revealed(options.url)),
        maxConnections,
        connectTimeout: options.connectTimeout,
        maxMessageSize: largestRow,
        preparedStatementCacheSize: 500
      }).pipe(
        // The pool connects lazily, and a wrong URL should not wait for the first query to show.
        Effect.tap((made) => Effect.scoped(made.reserve)),
        Effect.mapError((error) =>
          connectionFailure(dialect.name, url, error, detailOf(error, "message") ?? error.message)
        )
      )
    const client = yield* connect(options.maxConnections)
    const spare = yield* spareConnections(options, connect)
    return yield* makeDatabase(client, dialect, { ...options, spare, ignoresContext: true })
  }).pipe(Layer.effectContext, Layer.provide(Reactivity.layer))

/**
 * Like `layer`, with options from `Config`.
 *
 * @example
 * ```ts
 * Pg.layerConfig({ url: Config.Redacted("DATABASE_URL") })
 * ```
 */
export const layerConfig = (
  options: Config.Wrap<Options>
): Layer.Layer<Database | SqlClient, SqlError | Config.ConfigError> =>
  Layer.unwrap(Effect.map(Config.unwrap(options), layer))

/** Uses the PostgreSQL `SqlClient` that the program has already. */
export const layerFromClient = (options?: DatabaseOptions): Layer.Layer<Database | SqlClient, never, SqlClient> =>
  Layer.effectContext(Effect.flatMap(SqlClient, (client) => makeDatabase(client, dialect, options)))
