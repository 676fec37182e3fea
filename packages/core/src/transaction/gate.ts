/**
 * Stands between a transaction and its connection, and makes all engines behave alike. Every statement passes through
 * it, those of Effect's own client too, and so do the savepoints, which is how it knows how deep the transaction is.
 */
import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import type * as Exit from "effect/Exit"
import type { SqlClient, TransactionConnection } from "effect/sql/SqlClient"
import type { Connection } from "effect/sql/SqlConnection"
import { isSqlError, type SqlError } from "effect/sql/SqlError"
import type { Dialect } from "../Dialect.ts"
import type { TransactionError } from "../Errors.ts"
import { unsupported } from "../refusals.ts"
import { intercepted } from "../run/intercept.ts"
import { carried, isConflict, transactionError } from "./refusals.ts"
import { Turns } from "./turns.ts"
import type { Mode } from "./types.ts"

/** A transaction or a savepoint, as Effect's client keeps it in the context: its connection and its depth. */
export type Level = TransactionConnection.Service

const gates = new WeakMap<Connection, Gate>()

/** The gate of a connection, if it is a transaction's. */
export const gateOf = (connection: Connection | undefined): Gate | undefined => connection && gates.get(connection)

const savepointControl = /^(SAVEPOINT|RELEASE SAVEPOINT|ROLLBACK TO SAVEPOINT) effect_sql_(\d+)$/
const transactionControl =
  /^\s*(?:begin(?!\s+not\b)|start\s+transaction|commit|end|abort|rollback(?!\s+(?:\w+\s+)?to\b))\b/i
// The depth of a failure that no savepoint can undo.
const whole = -1

interface Mark<Reason> {
  /** It holds for this depth and all below it. */
  readonly depth: number
  readonly reason: Reason
}

/** The state of one transaction. */
export class Gate {
  /** The connection itself. */
  readonly real: Connection
  readonly mode: Mode
  /** Whether Tenon began the transaction, and so decides whether it commits. */
  readonly isOwn: boolean
  /** Whether statements that would end the transaction by themselves are refused. */
  isStrict = false
  /** The hooks of savepoints that have been rolled back, which have yet to run. */
  readonly dueHooks: Array<Effect.Effect<void>> = []
  private hooks: Array<{ depth: number; readonly effect: Effect.Effect<void> }> = []
  private depth: number
  private failure: Mark<unknown> | undefined
  private seal: Mark<TransactionError | undefined> | undefined
  private cancellation: Deferred.Deferred<never, SqlError> | undefined
  private readonly turns = new Turns()
  private readonly client: SqlClient
  private readonly dialect: Dialect

  /** Takes the place of the level's connection. Levels below it inherit the gate. */
  constructor(client: SqlClient, dialect: Dialect, level: Level, mode: Mode | undefined) {
    this.client = client
    this.dialect = dialect
    this.real = level[0]
    this.depth = level[1]
    this.mode = mode ?? {}
    this.isOwn = mode !== undefined
    const gated = intercepted(this.real, (sql, send) => this.statement(sql, send))
    gates.set(gated, this)
    // The client knows its transactions by the identity of this pair, so it is changed rather than replaced.
    Reflect.set(level, 0, gated)
  }

  /** What made the transaction fail, if anything has. */
  get cause(): unknown {
    return this.failure?.reason
  }

  /** Runs work on the real connection as one statement of the calling fiber. */
  exclusively<A, E, R>(work: Effect.Effect<A, E, R>): Effect.Effect<A, E | SqlError, R> {
    return Effect.withFiber((fiber) => {
      const depth = Context.getOrUndefined(fiber.context, this.client.transactionService)?.[1] ?? 0
      const cancellable =
        this.cancellation === undefined ? work : Effect.raceFirst(work, Deferred.await(this.cancellation))
      return this.inTurn(depth, cancellable, (exit) => this.note(depth, exit))
    })
  }

  /** Waits for a level's work to finish, and closes it to more. Fails if it cannot be committed. */
  settle(depth: number): Effect.Effect<void, SqlError> {
    return this.inTurn(depth, Effect.void, () => this.close(depth))
  }

  /** Refuses any more statements at a depth or below it. */
  close(depth: number, reason?: TransactionError): void {
    if (this.seal === undefined || depth < this.seal.depth) this.seal = { depth, reason }
    if (!this.turns.isTaken) this.turns.release()
  }

  /** Lets `cancel` stop the statements that start from now on. It costs each of them a fiber. */
  allowCancelling(): void {
    this.cancellation ??= Deferred.makeUnsafe()
  }

  /** Closes a level, and stops the statement that it is running. */
  cancel(depth: number, reason: TransactionError): void {
    this.close(depth, reason)
    const { cancellation } = this
    this.cancellation = Deferred.makeUnsafe()
    if (cancellation !== undefined) Deferred.doneUnsafe(cancellation, Effect.fail(carried(reason)))
  }

  /** Makes a level one that can only be rolled back. */
  abort(depth: number, reason: unknown): void {
    if (this.failure === undefined || depth < this.failure.depth) this.failure = { depth, reason }
  }

  /** Makes a failure in a savepoint a failure of the level around it. */
  escalate(depth: number): void {
    if (this.failure?.depth === depth) this.abort(depth - 1, this.cause)
  }

  /** Runs work on the real connection once no statement is running, whatever state the transaction is in. */
  whenFree<A, E>(work: Effect.Effect<A, E>): Effect.Effect<A, E> {
    return Effect.suspend(() => {
      if (this.turns.isTaken)
        return Effect.andThen(
          this.turns.wait(() => true, false),
          this.whenFree(work)
        )
      this.turns.isTaken = true
      return Effect.onExitPrimitive(work, () => {
        this.turns.release()
        return undefined
      })
    }).pipe(Effect.uninterruptible)
  }

  /** Keeps a hook until the work done so far at a depth is rolled back. */
  afterRollback(depth: number, effect: Effect.Effect<void>): void {
    this.hooks.push({ depth, effect })
  }

  /** Notes that the work at a depth and below it is undone. */
  rolledBack(depth: number): void {
    for (const hook of this.hooks) if (hook.depth >= depth) this.dueHooks.push(hook.effect)
    this.hooks = this.hooks.filter((hook) => hook.depth < depth)
  }

  private statement<A>(sql: string, send: Effect.Effect<A, SqlError>): Effect.Effect<A, SqlError> {
    const control = savepointControl.exec(sql)
    if (control !== null) return this.savepoint(control[1]!, Number(control[2]), send)
    if (
      this.isStrict &&
      (transactionControl.test(sql) || this.dialect.transactions.commitsImplicitly?.(sql) === true)
    ) {
      const advice = "It would end the transaction. Run it before or after."
      return Effect.fail(carried(unsupported(this.dialect.name, "this statement inside a transaction", advice)))
    }
    return this.exclusively(send)
  }

  // The client makes a defect of any failure to end a savepoint, hiding the first error. So such a failure is kept
  // here instead, and fails the transaction.
  private savepoint<A>(verb: string, depth: number, send: Effect.Effect<A, SqlError>): Effect.Effect<A, SqlError> {
    if (verb === "SAVEPOINT") {
      return this.inTurn(depth - 1, send, (exit) =>
        exit._tag === "Success" ? (this.depth = depth) : this.note(depth - 1, exit)
      )
    }
    const isRollback = verb !== "RELEASE SAVEPOINT"
    const ending = Effect.suspend(() => {
      if (!isRollback && (this.failure !== undefined || this.depth > depth)) this.abort(whole, this.cause)
      const sent = this.failure?.depth === whole ? Effect.void : send
      return Effect.match(sent, { onFailure: (error) => this.abort(whole, this.cause ?? error), onSuccess: () => {} })
    })
    const ended = Effect.map(ending, () => (isRollback ? this.undo(depth) : this.leave(depth)))
    return Effect.as(this.whenFree(ended), [] as A)
  }

  private undo(depth: number): void {
    if (this.failure !== undefined && this.failure.depth >= depth) this.failure = undefined
    this.depth = depth
    this.close(depth)
    this.rolledBack(depth)
  }

  private leave(depth: number): void {
    this.depth = depth - 1
    if (this.seal !== undefined && this.seal.depth >= depth) this.seal = undefined
    for (const hook of this.hooks) hook.depth = Math.min(hook.depth, depth - 1)
  }

  private note(depth: number, exit: Exit.Exit<unknown, unknown>): void {
    if (exit._tag === "Success") return
    const error = Cause.squash(exit.cause)
    // That read failed in the driver, after the engine was done with it, and is about to be repeated.
    if (isSqlError(error) && this.dialect.needsSafeIntegers?.(error) === true) return
    // On MySQL a deadlock ends the whole transaction, so it does everywhere.
    this.abort(isConflict(error) ? whole : depth, error)
  }

  private isRefused(depth: number): boolean {
    return (
      depth > this.depth ||
      (this.seal !== undefined && depth >= this.seal.depth) ||
      (this.failure !== undefined && depth >= this.failure.depth)
    )
  }

  private refusal(depth: number): SqlError {
    const isOver = depth > this.depth || (this.seal !== undefined && depth >= this.seal.depth)
    return carried(isOver ? (this.seal?.reason ?? transactionError("Ended")) : transactionError("Aborted", this.cause))
  }

  // A statement waits while another fiber's savepoint is open, since it would be undone along with that one.
  private inTurn<A, E, R>(
    depth: number,
    work: Effect.Effect<A, E, R>,
    onExit: (exit: Exit.Exit<A, E>) => unknown
  ): Effect.Effect<A, E | SqlError, R> {
    return Effect.uninterruptibleMask((restore) => {
      const attempt = (): Effect.Effect<A, E | SqlError, R> => {
        if (this.isRefused(depth)) return Effect.fail(this.refusal(depth))
        if (this.turns.isTaken || this.depth > depth) {
          const waited = restore(this.turns.wait(() => this.depth <= depth || this.isRefused(depth), true))
          return Effect.flatMap(waited, (isDue) => (isDue ? attempt() : Effect.fail(carried(transactionError("Busy")))))
        }
        this.turns.isTaken = true
        return Effect.onExitPrimitive(restore(work), (exit) => {
          onExit(exit)
          this.turns.release()
          return undefined
        })
      }
      return attempt()
    })
  }
}
