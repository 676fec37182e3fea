/** The service that every backend's Layer provides. */
import * as Context from "effect/Context"
import type * as Duration from "effect/Duration"
import type * as Effect from "effect/Effect"
import type { SqlClient } from "effect/sql/SqlClient"
import type { Dialect } from "./Dialect.ts"
import type { StatementError } from "./Errors.ts"

/** What every backend's Layer takes. */
export interface DatabaseOptions {
  /** A statement that takes this long is logged as a warning, without its values. One second by default. */
  readonly slowQueryThreshold?: Duration.Input | undefined
  /**
   * Ends each statement with a comment that names the file and line of the call. `skipFrames` passes over wrappers of
   * your own. It costs a stack trace for each call, so it is off by default.
   */
  readonly callerComments?: boolean | { readonly skipFrames: number } | undefined
}

/** A connected database. */
export interface DatabaseService {
  readonly dialect: Dialect
  /** Effect's own client for the same connections. It shares transactions with the repositories. */
  readonly client: SqlClient
  /** Succeeds if the database answers. */
  readonly ping: Effect.Effect<void, StatementError>
}

/**
 * The database that queries and repositories use. `Sqlite.layer`, `Pg.layer` and `Mysql.layer` provide it.
 *
 * @example
 * ```ts
 * const healthy = Database.use((database) => database.ping)
 * ```
 */
export class Database extends Context.Service<Database, DatabaseService>()("effect-tenon/Database") {}
