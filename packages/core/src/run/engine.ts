/** The `Database` service: it caches plans, and runs statements on a driver's client. */
import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import { SafeIntegers, type SqlClient } from "effect/sql/SqlClient"
import type { Connection } from "effect/sql/SqlConnection"
import type { SqlError } from "effect/sql/SqlError"
import { BoundedCache } from "../boundedCache.ts"
import { announce } from "../cache/announce.ts"
import { Caching } from "../cache/caching.ts"
import { changeOf } from "../cache/changes.ts"
import { CacheChoice } from "../cache/choice.ts"
import { Database, type DatabaseOptions, type DatabaseService } from "../Database.ts"
import type { Cells, Reader } from "../decode/reader.ts"
import type { Records } from "../decode/records.ts"
import type { Dialect, SpareConnection, Written } from "../Dialect.ts"
import { DecodeError, type StatementError, TransactionError, type Violation } from "../Errors.ts"
import type { Table } from "../model/table.ts"
import { Draft, type Home } from "../plan/draft.ts"
import { compile, type Plan, type Statement, withValues } from "../plan/plan.ts"
import { isTenonError } from "../refusals.ts"
import { onlyReads } from "../sql/onlyReads.ts"
import { gateOf } from "../transaction/gate.ts"
import { endOf } from "../transaction/refusals.ts"
import { levelOf, transact } from "../transaction/transact.ts"
import { Batcher, type Lookups } from "./batcher.ts"
import { commented } from "./caller.ts"
import { type Access, accessOf } from "./connections.ts"
import { facadeOf } from "./facade.ts"
import { classify } from "./failures.ts"
import type { Fleet } from "./fleet.ts"
import { NeedsPrimary, type Replica, Replicas } from "./replicas.ts"
import { Telemetry } from "./telemetry.ts"

/** What running a statement can raise. A plan that does not write raises no violation. */
export type RunError = StatementError | Violation

type AnyFiber = Fiber.Fiber<unknown, unknown>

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
  readonly replicas?: ReadonlyArray<Replica> | undefined
  /** Hears of each model that a statement names, before the statement is sent. */
  readonly onModel?: ((table: Table) => void) | undefined
}

/** One connected database. */
export class Engine implements DatabaseService, Home {
  readonly dialect: Dialect
  /** The driver's own client. */
  readonly driver: SqlClient
  readonly client: SqlClient
  readonly ping: Effect.Effect<void, StatementError>
  readonly caching: Caching
  readonly onModel: DriverOptions["onModel"]
  readonly plans = new BoundedCache<Plan>(mostPlans)
  readonly readers = new BoundedCache<Reader>(mostPlans)
  /** The other databases of the program, if it has any. */
  fleet: Fleet | undefined
  private readonly options: DriverOptions
  private readonly batchers = new WeakMap<object, unknown>()
  private readonly access: Access
  private readonly replicas: Replicas | undefined
  private readonly telemetry: Telemetry
  private readonly skipFrames: number | undefined

  constructor(driver: SqlClient, dialect: Dialect, options: DriverOptions) {
    const { slowQueryThreshold, callerComments, replicas = [] } = options
    this.options = options
    this.dialect = dialect
    this.driver = driver
    this.access = accessOf(driver)
    this.onModel = options.onModel
    this.caching = new Caching(this.access, dialect)
    this.client = facadeOf(this)
    this.replicas = replicas.length === 0 ? undefined : new Replicas(replicas)
    this.telemetry = new Telemetry(Duration.toMillis(slowQueryThreshold ?? "1 second"))
    this.skipFrames = callerComments === true ? 0 : callerComments === false ? undefined : callerComments?.skipFrames
    const ping = this.statement(this.draft(), "SELECT 1", undefined, false)
    this.ping = Effect.asVoid(this.rows(ping)) as Effect.Effect<void, StatementError>
  }

  /** The database that holds a table. */
  homeOf(table: Table): Engine {
    return this.fleet === undefined ? this : this.fleet.homeOf(table)
  }

  /** Begins a statement. */
  draft(): Draft {
    return new Draft(this)
  }

  /** Finishes a statement. The text holds no values, so it is the shape by which the plan is cached. */
  statement(draft: Draft, text: string, table: Table | undefined, writes: boolean): Statement {
    const key = `${table?.id}${writes ? "!" : ":"}${draft.values.length} ${text}`
    let plan = this.plans.get(key)
    if (plan === undefined) {
      plan = compile(this.dialect, text, draft.values.length, { table, writes, hasRawSql: draft.hasRawSql })
      if (key.length <= longestCachedText) this.plans.set(key, plan)
    }
    if (table !== undefined) this.onModel?.(table)
    return withValues(plan, draft.values, draft.sources)
  }

  /** Runs a statement on the primary for its rows, as arrays. */
  rows(statement: Statement): Effect.Effect<ReadonlyArray<Cells>, RunError> {
    return Effect.withFiber((fiber) => this.run(fiber, this.access, statement, sendForRows))
  }

  /** The rows of a statement that only reads, from wherever they may come. */
  read(statement: Statement): Effect.Effect<ReadonlyArray<Cells>, RunError> {
    const read = Effect.withFiber((fiber) =>
      this.routed(fiber, (access) => this.run(fiber, access, statement, sendForRows))
    )
    if (!this.caching.isOn) return read
    return Effect.withFiber((fiber) =>
      this.inTransaction(fiber)
        ? read
        : this.caching.through(fiber, statement, fiber.getRef(SafeIntegers) ? "exact" : "cells", read)
    )
  }

  /** Runs a statement for its rows, by column name. With `exactIntegers`, none is refused or rounded for its size. */
  records(statement: Statement, exactIntegers: boolean): Effect.Effect<Records, RunError> {
    const records = Effect.withFiber((fiber) => {
      const { plan } = statement
      const on = (access: Access): Effect.Effect<Records, RunError> =>
        this.run(fiber, access, statement, sendForRecords)
      if (!onlyReads(plan.sql)) {
        // A finder's raw SQL can write too, as with RETURNING.
        if (plan.writes) return on(this.access)
        return Effect.onExit(on(this.access), () => announce(this, fiber, changeOf(statement)))
      }
      const read = plan.writes ? on(this.access) : Effect.withFiber((reader) => this.routed(reader, on))
      // Exact records go to a schema, which copies their values. Others go to the caller as they are.
      return exactIntegers && this.mayUseCache(fiber) ? this.caching.through(fiber, statement, "records", read) : read
    })
    return exactIntegers ? Effect.provideService(records, SafeIntegers, true) : records
  }

  /** Runs a statement for its effect. */
  write(statement: Statement): Effect.Effect<Written, RunError> {
    const result = Effect.withFiber((fiber) => this.run(fiber, this.access, statement, sendForOutcome))
    return Effect.map(result, (raw) => this.dialect.written(raw))
  }

  /** Starts a statement that only reads, and gives the effect that reads its next chunk. */
  openCursor(
    { plan, params }: Statement,
    form: "cells" | "records" | "exactRecords",
    chunkSize: number
  ): Effect.Effect<Effect.Effect<ReadonlyArray<unknown>, StatementError>, StatementError, Scope.Scope> {
    return Effect.withFiber((fiber) => {
      const level = levelOf(this, fiber)
      const gate = gateOf(level?.[0])
      const explained = <A, R>(effect: Effect.Effect<A, SqlError, R>): Effect.Effect<A, StatementError, R> =>
        Effect.mapError(effect, (error) => this.explain(error, plan.table, false, level) as StatementError)
      // The chunks must come from the transaction that the cursor began in, wherever they are asked for.
      const context = form === "exactRecords" ? Context.add(fiber.context, SafeIntegers, true) : fiber.context
      const opened = this.routed(fiber, (access, spare) => {
        const { borrow, reserve } = access
        const cursor = this.dialect.openCursor({
          sql: commented(fiber, plan.sql, this.skipFrames),
          params,
          name: `tenon_stream_${++cursors}`,
          chunkSize,
          form: form === "cells" ? "cells" : "records",
          inTransaction: level !== undefined,
          readOnly: gate?.mode.readOnly === true,
          borrow,
          hold:
            gate === undefined ? borrow : (use) => borrow(() => gate.exclusively(Effect.suspend(() => use(gate.real)))),
          reserve,
          spare: spare ?? this.options.spare ?? Effect.undefined
        })
        return this.telemetry.observe(fiber, access.attributes, plan, explained(cursor))
      })
      return Effect.map(opened, (next) => Effect.provideContext(explained(next), context))
    })
  }

  /** The batcher for one kind of look-up, made on first use. */
  batcher<Item, A, E>(topic: object, make: () => Omit<Lookups<Item, A, E>, "circumstances">): Batcher<Item, A, E> {
    let batcher = this.batchers.get(topic) as Batcher<Item, A, E> | undefined
    if (batcher === undefined) {
      const circumstances = (fiber: AnyFiber): unknown =>
        this.options.ignoresContext === true
          ? (levelOf(this, fiber) ?? (fiber.getRef(NeedsPrimary) || fiber.getRef(CacheChoice)))
          : fiber.context
      batcher = new Batcher({ ...make(), circumstances }, (fiber) => this.inTransaction(fiber))
      this.batchers.set(topic, batcher)
    }
    return batcher
  }

  /** Whether a fiber is inside a transaction on this database. */
  inTransaction(fiber: AnyFiber): boolean {
    return levelOf(this, fiber) !== undefined
  }

  /** Whether a cache could answer a fiber's reads. A transaction neither uses one nor fills it. */
  mayUseCache(fiber: AnyFiber): boolean {
    return this.caching.isOn && !this.inTransaction(fiber)
  }

  /** Has an effect's reads see the newest rows, as those that decide a write must. */
  fresh<A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> {
    return this.replicas === undefined && !this.caching.isOn
      ? effect
      : Effect.provideService(effect, NeedsPrimary, true)
  }

  /** Runs an effect in a transaction of its own, or in a savepoint whose failure the caller can recover from. */
  recoverably<A, E, R>(table: Table | undefined, effect: Effect.Effect<A, E, R>): Effect.Effect<A, E | RunError, R> {
    return transact(
      this,
      {},
      (error) => this.explain(error, table, true),
      () => effect
    )
  }

  /**
   * Makes several statements one write. If one fails in the user's transaction, that is aborted just as by a single
   * statement, so that the rule does not depend on how many statements an engine needs.
   */
  atomically<A, E, R>(table: Table | undefined, effect: Effect.Effect<A, E, R>): Effect.Effect<A, E | RunError, R> {
    return transact(
      this,
      {},
      (error) => this.explain(error, table, true),
      (gate, level) => (level[1] === 0 ? effect : Effect.onError(effect, () => Effect.sync(() => gate.escalate(level))))
    )
  }

  /**
   * Runs a write and the read of its result in one transaction, so that if the read fails the write does not last. A
   * `lone` statement is not worth a transaction of its own, but aborts the user's all the same.
   */
  together<A, E, R>(table: Table, effect: Effect.Effect<A, E, R>, lone = false): Effect.Effect<A, E | RunError, R> {
    return Effect.withFiber((fiber) => {
      const level = levelOf(this, fiber)
      const gate = gateOf(level?.[0])
      if (level === undefined || gate?.isOwn !== true) return lone ? effect : this.atomically(table, effect)
      return Effect.onError(effect, (cause) =>
        Effect.sync(() => {
          const error = Cause.squash(cause)
          const mayHaveWritten = !lone && error instanceof TransactionError && error.reason === "Busy"
          if (error instanceof DecodeError || mayHaveWritten) gate.abort(level[1], error)
        })
      )
    })
  }

  /** Tenon's error for a driver's. */
  explain(error: SqlError, table: Table | undefined, writes: boolean, level?: ReturnType<typeof levelOf>): RunError {
    const { cause, message } = error.reason
    if (isTenonError(cause)) return cause as RunError
    // Effect's client refuses by itself once the transaction, or its connection, is gone.
    if (cause === undefined && message?.endsWith("the transaction has already ended") === true) return endOf(level)
    return classify(error, this.dialect.diagnose(error), table, writes)
  }

  private routed<A, E, R>(
    fiber: AnyFiber,
    use: (access: Access, spare?: SpareConnection) => Effect.Effect<A, E, R>
  ): Effect.Effect<A, E, R> {
    if (this.replicas === undefined || fiber.getRef(NeedsPrimary) || this.inTransaction(fiber)) return use(this.access)
    return this.replicas.read(fiber, use, () => use(this.access))
  }

  private run<A>(fiber: AnyFiber, access: Access, statement: Statement, send: Send<A>): Effect.Effect<A, RunError> {
    const { plan, params } = statement
    const sql = commented(fiber, plan.sql, this.skipFrames)
    const sent = access.borrow((connection) => send(connection, sql, params))
    const classified = Effect.mapError(sent, (error) =>
      this.explain(error, plan.table, plan.writes, levelOf(this, fiber))
    )
    const observed = this.telemetry.observe(fiber, access.attributes, plan, classified)
    // A write that fails or is interrupted may still have happened.
    return plan.writes && this.caching.isOn
      ? Effect.onExit(observed, () => announce(this, fiber, changeOf(statement)))
      : observed
  }
}

const sendForRows: Send<ReadonlyArray<Cells>> = (connection, sql, params) => connection.executeValues(sql, params)
const sendForRecords: Send<Records> = (connection, sql, params) => connection.execute(sql, params, undefined)
const sendForOutcome: Send<unknown> = (connection, sql, params) => connection.executeRaw(sql, params)

/** The engine behind the `Database` of a fiber. */
export const engineOf = (fiber: AnyFiber): Engine => Context.getUnsafe(fiber.context, Database) as Engine
