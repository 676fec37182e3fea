/** SQLite, embedded in the process. */
import * as SqliteClient from "@effect/sql-sqlite-node/SqliteClient"
import * as Config from "effect/Config"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Reactivity from "effect/reactivity/Reactivity"
import { SqlClient } from "effect/sql/SqlClient"
import type { SqlError } from "effect/sql/SqlError"
import { makeDatabase } from "../../../core/src/driver.ts"
import type { Database, DatabaseOptions } from "../../../core/src/index.ts"
import { reworded } from "../../../core/src/run/failures.ts"
import { detailOf } from "../shared/standard.ts"
import { dialect } from "./dialect.ts"

export { dialect }

/** Which database to open, and how. */
export interface Options extends DatabaseOptions {
  /** A file, which is made if it does not exist, or `:memory:`. */
  readonly filename: string
  readonly readonly?: boolean | undefined
  /** How long to wait for another process's write. 5 seconds by default, and the wait blocks the event loop. */
  readonly busyTimeout?: Duration.Input | undefined
}

/**
 * Opens a database, and provides `Database` and `SqlClient`.
 *
 * @example
 * ```ts
 * program.pipe(Effect.provide(Sqlite.layer({ filename: "blog.db" })))
 * ```
 */
export const layer = (options: Options): Layer.Layer<Database | SqlClient, SqlError> => {
  const { filename, readonly, busyTimeout } = options
  return SqliteClient.make({
    filename,
    readonly,
    busyTimeout,
    prepareCacheSize: 500,
    spanAttributes: { "db.namespace": filename }
  }).pipe(
    Effect.mapError((error) =>
      reworded(error, `Could not open the SQLite database ${filename}: ${detailOf(error, "message")}.`)
    ),
    Effect.flatMap((client) => makeDatabase(client, dialect, { ...options, ignoresContext: true })),
    Layer.effectContext,
    Layer.provide(Reactivity.layer)
  )
}

/** Like `layer`, with options from `Config`. */
export const layerConfig = (
  options: Config.Wrap<Options>
): Layer.Layer<Database | SqlClient, SqlError | Config.ConfigError> =>
  Layer.unwrap(Effect.map(Config.unwrap(options), layer))

/** Uses the SQLite `SqlClient` that the program has already. */
export const layerFromClient = (options?: DatabaseOptions): Layer.Layer<Database | SqlClient, never, SqlClient> =>
  Layer.effectContext(Effect.flatMap(SqlClient, (client) => makeDatabase(client, dialect, options)))
