/** The `Database` service: it caches plans, and runs statements on a driver's client. */
import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Exit from "effect/Exit"
import type * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import { SafeIntegers, SqlClient } from "effect/sql/SqlClient"
import type { Connection } from "effect/sql/SqlConnection"
import type { SqlError } from "effect/sql/SqlError"
import { BoundedCache } from "../boundedCache.ts"
import { Database, type DatabaseOptions, type DatabaseService } from "../Database.ts"
import type { Cells, Reader } from "../decode/reader.ts"
import type { Records } from "../decode/records.ts"
import type { Dialect, SpareConnection, Written } from "../Dialect.ts"
import type { StatementError, Violation } from "../Errors.ts"
import type { Table } from "../model/table.ts"
import { Draft } from "../plan/draft.ts"
import { compile, type Plan, type Statement, withValues } from "../plan/plan.ts"
import { Batcher, type Lookups } from "./batcher.ts"
import { CurrentCaller, listenForCallers, locationOf } from "./caller.ts"
import { type Access, accessOf } from "./connections.ts"
import { classify } from "./failures.ts"
import { Telemetry } from "./telemetry.ts"

/** What running a statement can raise. A plan that does not write raises no violation. */
export type RunError = StatementError | Violation

type Send<A> = (connection: Connection, sql: string, params: ReadonlyArray<unknown>) => Effect.Effect<A, SqlError>

const mostPlans = 1000
// Text this long is rarely seen twice, and a cache full of it would be large.
const longestCachedText = 20_000

// Several databases can share a client, and so the names of its cursors.
let cursors = 0

/** What a backend can tell the core about its client. */
export interface DriverOptions extends DatabaseOptions {
  /** Connections for streams, from outside the pool, so that open streams cannot starve other statements. */
  readonly spare?: SpareConnection | undefined
  /** Whether a statement's outcome is the same in any fiber's context, so that different callers can share one. */
  readonly ignoresContext?: boolean | undefined
}

/** One connected database. */
export class Engine implements DatabaseService {
  readonly dialect: Dialect
  readonly client: SqlClient
  readonly ping: Effect.Effect<void, StatementError>
  readonly plans = new BoundedCache<Plan>(mostPlans)
  readonly readers = new BoundedCache<Reader>(mostPlans)
  private readonly options: DriverOptions
  private readonly batchers = new WeakMap<object, unknown>()
  private readonly access: Access
  private readonly telemetry: Telemetry
  private readonly skipFrames: number | undefined

  constructor(client: SqlClient, dialect: Dialect, options: DriverOptions) {
    const { slowQueryThreshold, callerComments } = options
    this.options = options
    this.dialect = dialect
    this.client = client
    this.access = accessOf(client)
    this.telemetry = new Telemetry(this.access.attributes, Duration.toMillis(slowQueryThreshold ?? "1 second"))
    this.skipFrames = callerComments === true ? 0 : callerComments === false ? undefined : callerComments?.skipFrames
    const ping = this.statement(this.draft(), "SELECT 1", undefined, false)
    this.ping = Effect.asVoid(this.rows(ping)) as Effect.Effect<void, StatementError>
  }

  /** Begins a statement. */
  draft(): Draft {
    return new Draft(this.dialect)
  }

  /** Finishes a statement. The text holds no values, so it is the shape by which the plan is cached. */
  statement(draft: Draft, text: string, table: Table | undefined, writes: boolean): Statement {
    const key = `${table?.id}${writes ? "!" : ":"}${draft.values.length} ${text}`
    let plan = this.plans.get(key)
    if (plan === undefined) {
      plan = compile(this.dialect, text, draft.values.length, { table, writes, hasRawSql: draft.hasRawSql })
      if (key.length <= longestCachedText) this.plans.set(key, plan)
    }
    return withValues(plan, draft.values)
  }

  /** Runs a statement for its rows, as arrays. */
  rows(statement: Statement): Effect.Effect<ReadonlyArray<Cells>, RunError> {
    return this.run(statement, sendForRows)
  }

  /** Runs a statement for its rows, by column name. With `exactIntegers`, none is refused or rounded for its size. */
  records(statement: Statement, exactIntegers: boolean): Effect.Effect<Records, RunError> {
    const records = this.run(statement, sendForRecords)
    return exactIntegers ? Effect.provideService(records, SafeIntegers, true) : records
  }

  /** Runs a statement for its effect. */
  write(statement: Statement): Effect.Effect<Written, RunError> {
    return Effect.map(this.run(statement, sendForOutcome), (result) => this.dialect.written(result))
  }

  /** Starts a statement that only reads, and gives the effect that reads its next chunk. */
  openCursor(
    { plan, params }: Statement,
    form: "cells" | "records" | "exactRecords",
    chunkSize: number
  ): Effect.Effect<Effect.Effect<ReadonlyArray<unknown>, StatementError>, StatementError, Scope.Scope> {
    return Effect.withFiber((fiber) => {
      const explained = <A, R>(effect: Effect.Effect<A, SqlError, R>): Effect.Effect<A, StatementError, R> =>
        Effect.mapError(effect, (error) => this.explain(error, plan.table, false) as StatementError)
      // The chunks must come from the transaction that the cursor began in, wherever they are asked for.
      const context = form === "exactRecords" ? Context.add(fiber.context, SafeIntegers, true) : fiber.context
      const opened = this.dialect.openCursor({
        sql: this.skipFrames === undefined ? plan.sql : commented(fiber, plan.sql, this.skipFrames),
        params,
        name: `tenon_stream_${++cursors}`,
        chunkSize,
        form: form === "cells" ? "cells" : "records",
        inTransaction: this.inTransaction(fiber),
        borrow: this.access.borrow,
        reserve: this.client.reserve,
        spare: this.options.spare ?? Effect.undefined
      })
      return Effect.map(this.telemetry.observe(fiber, plan, explained(opened)), (next) =>
        Effect.provideContext(explained(next), context)
      )
    })
  }

  /** The batcher for one kind of look-up, made on first use. */
  batcher<Item, A, E>(topic: object, make: () => Omit<Lookups<Item, A, E>, "circumstances">): Batcher<Item, A, E> {
    let batcher = this.batchers.get(topic) as Batcher<Item, A, E> | undefined
    if (batcher === undefined) {
      const circumstances = (fiber: Fiber.Fiber<unknown, unknown>): unknown =>
        this.options.ignoresContext === true
          ? Context.getOrUndefined(fiber.context, this.client.transactionService)
          : fiber.context
      batcher = new Batcher({ ...make(), circumstances }, (fiber) => this.inTransaction(fiber))
      this.batchers.set(topic, batcher)
    }
    return batcher
  }

  /** Whether a fiber is inside a transaction on this database. */
  inTransaction(fiber: Fiber.Fiber<unknown, unknown>): boolean {
    return Context.getOrUndefined(fiber.context, this.client.transactionService) !== undefined
  }

  /** Runs an effect in a transaction of its own, or in a savepoint of the one that is open. */
  atomically<A, E, R>(table: Table | undefined, effect: Effect.Effect<A, E, R>): Effect.Effect<A, E | RunError, R> {
    return Effect.suspend(() => {
      // The client ends its span with what the body gives, so the rows and errors, which hold values, go around it.
      let outcome: Exit.Exit<A, E> | undefined
      const body = Effect.flatMap(Effect.exit(effect), (exit) => {
        outcome = exit
        return exit._tag === "Success" ? Effect.void : Effect.fail("Rolled back")
      })
      return Effect.matchCauseEffect(this.client.withTransaction(body), {
        onSuccess: (): Effect.Effect<A, E | RunError> => outcome!,
        onFailure: (cause): Effect.Effect<A, E | RunError> => {
          // The first error stands even if the rollback fails, as it does once a deadlock has taken the savepoint.
          if (outcome?._tag === "Failure") return outcome
          // A deferred constraint fails at COMMIT, and reads like any other violation.
          return Effect.failCause(Cause.map(cause, (error) => this.explain(error as SqlError, table, true)))
        }
      })
    })
  }

  /** Runs a write and the read of its result in one transaction: the open one, if there is one. */
  together<A, E, R>(table: Table, effect: Effect.Effect<A, E, R>): Effect.Effect<A, E | RunError, R> {
    return Effect.withFiber((fiber) => (this.inTransaction(fiber) ? effect : this.atomically(table, effect)))
  }

  private explain(error: SqlError, table: Table | undefined, writes: boolean): SqlError | Violation {
    return classify(error, this.dialect.diagnose(error), table, writes)
  }

  private run<A>({ plan, params }: Statement, send: Send<A>): Effect.Effect<A, RunError> {
    return Effect.withFiber((fiber) => {
      const sql = this.skipFrames === undefined ? plan.sql : commented(fiber, plan.sql, this.skipFrames)
      const sent = this.access.borrow((connection) => send(connection, sql, params))
      const classified = Effect.mapError(sent, (error) => this.explain(error, plan.table, plan.writes))
      return this.telemetry.observe(fiber, plan, classified)
    })
  }
}

const sendForRows: Send<ReadonlyArray<Cells>> = (connection, sql, params) => connection.executeValues(sql, params)
const sendForRecords: Send<Records> = (connection, sql, params) => connection.execute(sql, params, undefined)
const sendForOutcome: Send<unknown> = (connection, sql, params) => connection.executeRaw(sql, params)

const commented = (fiber: Fiber.Fiber<unknown, unknown>, sql: string, skipFrames: number): string => {
  const caller = fiber.getRef(CurrentCaller)
  const location = caller && locationOf(caller, skipFrames)
  return location === undefined ? sql : `${sql.replace(/;\s*$/, "")} /* ${location} */`
}

/** The engine behind the `Database` of a fiber. */
export const engineOf = (fiber: Fiber.Fiber<unknown, unknown>): Engine =>
  Context.getUnsafe(fiber.context, Database) as Engine

/**
 * The services of a backend's Layer, from an Effect SQL client and a dialect.
 *
 * @example
 * ```ts
 * const layer = Layer.effectContext(Effect.flatMap(SqlClient, (client) => makeDatabase(client, dialect)))
 * ```
 */
export const makeDatabase = Effect.fnUntraced(function* (
  client: SqlClient,
  dialect: Dialect,
  options: DriverOptions = {}
): Effect.fn.Return<Context.Context<Database | SqlClient>, never, Scope.Scope> {
  if (options.callerComments !== undefined && options.callerComments !== false) yield* listenForCallers
  const engine = new Engine(client, dialect, options)
  return Context.add(Context.make(Database, engine), SqlClient, engine.client)
})
