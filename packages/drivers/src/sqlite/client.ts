/** Opens a SQLite database. */
import * as SqliteClient from "@effect/sql-sqlite-node/SqliteClient"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type { Reactivity } from "effect/reactivity/Reactivity"
import type * as Scope from "effect/Scope"
import type { SqlClient } from "effect/sql/SqlClient"
import type { SqlError } from "effect/sql/SqlError"
import { reworded } from "../../../core/src/run/failures.ts"
import { detailOf } from "../shared/standard.ts"

/** Which database to open, and how. */
export interface FileOptions {
  /** A file, which is made if it does not exist, or `:memory:`. */
  readonly filename: string
  readonly readonly?: boolean | undefined
  /** How long to wait for another process's write. 5 seconds by default, and the wait blocks the event loop. */
  readonly busyTimeout?: Duration.Input | undefined
  /** Statements to run once it is open, such as pragmas. They are SQL, so never take them from a user. */
  readonly onConnect?: ReadonlyArray<string> | undefined
}

/** A client that is open for the scope. */
export const openClient = (
  { filename, readonly, busyTimeout, onConnect = [] }: FileOptions,
  { wal = true }: { readonly wal?: boolean } = {}
): Effect.Effect<SqlClient, SqlError, Scope.Scope | Reactivity> =>
  SqliteClient.make({
    filename,
    readonly,
    busyTimeout,
    disableWAL: !wal,
    prepareCacheSize: 500,
    spanAttributes: { "db.namespace": filename }
  }).pipe(
    Effect.mapError((error) =>
      reworded(error, `Could not open the SQLite database ${filename}: ${detailOf(error, "message")}.`)
    ),
    Effect.tap((client) =>
      Effect.withTracerEnabled(
        Effect.forEach(onConnect, (sql, index) =>
          Effect.mapError(client.unsafe(sql).unprepared, (error) =>
            reworded(error, `Statement ${index + 1} of onConnect failed: ${detailOf(error, "message")}.`, true)
          )
        ),
        false
      )
    )
  )
