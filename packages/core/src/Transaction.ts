/** Transactions as scoped resources. Every statement inside one joins it, with no handle to pass around. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Schedule from "effect/Schedule"
import type * as Scope from "effect/Scope"
import type { Database } from "./Database.ts"
import type { StatementError, TransactionError, Violation } from "./Errors.ts"
import { attemptNow, invalid } from "./refusals.ts"
import { type Caller, locationOf, stackAbove } from "./run/caller.ts"
import { type Engine, engineOf } from "./run/engine.ts"
import type { Level } from "./transaction/gate.ts"
import { addRollbackHook, checkTransactionOptions, Guard } from "./transaction/guard.ts"
import { endOf, isConflict, isStillOpen } from "./transaction/refusals.ts"
import { levelOf } from "./transaction/transact.ts"
import type { TransactionOptions, TransactionRunOptions } from "./transaction/types.ts"

/** An open transaction. */
export interface TransactionHandle {
  /** Commits. A deferred constraint fails here, and so does a transaction in which a statement has failed. */
  readonly commit: Effect.Effect<void, StatementError | Violation>
  /** Rolls back. After a commit it is an error, since nothing would be undone. */
  readonly rollback: Effect.Effect<void, TransactionError>
}

/**
 * The transaction that an effect is in.
 *
 * @example
 * ```ts
 * const transfer = Effect.gen(function* () {
 *   const tx = yield* Transaction
 *   yield* accounts.decrement(from, "balance", amount)
 *   yield* accounts.increment(to, "balance", amount)
 *   yield* tx.commit
 * }).pipe(Effect.provide(Transaction.layer()))
 * ```
 */
export class Transaction extends Context.Service<Transaction, TransactionHandle>()("effect-tenon/Transaction") {
  /**
   * Begins a transaction, or a savepoint inside one. Any way out of its scope other than `commit` rolls it back, and
   * leaving in success with no verdict also logs a warning.
   */
  static readonly layer = (options: TransactionOptions = {}): Layer.Layer<Transaction, StatementError, Database> =>
    Layer.fresh(Layer.effectContext(guarded(options, stackAbove(Transaction.layer))))

  /**
   * Runs an effect in a transaction, or in a savepoint inside one, and commits if it succeeds.
   *
   * @example
   * ```ts
   * yield* Transaction.run(transfer, { isolation: "serializable", retry: 3 })
   * ```
   */
  static readonly run = <A, E, R>(
    effect: Effect.Effect<A, E, R>,
    options: TransactionRunOptions = {}
  ): Effect.Effect<A, E | StatementError | Violation, Exclude<R, Transaction> | Database> =>
    Effect.withFiber((fiber) =>
      attemptNow(() => {
        const engine = engineOf(fiber)
        checkTransactionOptions(engine, fiber, options, ["retry"])
        const { retry, ...rest } = options
        if (retry !== undefined && !Schedule.isSchedule(retry) && !(Number.isSafeInteger(retry) && retry >= 0)) {
          throw invalid("Transaction", "retry is a whole number, 0 or more, or a Schedule.")
        }
        let last: Guard | undefined
        const once = runOnce(engine, effect, rest, (guard) => (last = guard))
        // A conflict ends the outermost transaction, so only that one can start again.
        if (retry === undefined || levelOf(engine, fiber) !== undefined) return once
        // The gate knows of a conflict even if the body caught it, or made another error of it.
        const mayRetry = (): boolean => last?.state === "rolledBack" && isConflict(last.opened.gate.cause)
        const schedule = typeof retry === "number" ? Schedule.recurs(retry) : retry
        return Effect.retry(once, { schedule, while: mayRetry })
      })
    ) as never

  /**
   * Runs an effect once the outermost transaction has committed, and never if the work so far is rolled back. Outside a
   * transaction it runs now. A defect in it is logged.
   */
  static readonly afterCommit = <R>(
    effect: Effect.Effect<unknown, never, R>
  ): Effect.Effect<void, TransactionError, R | Database> =>
    unlessEnded((engine) => engine.driver.afterCommit(Effect.asVoid(effect)))

  /**
   * Runs an effect once the work so far has been rolled back. After a savepoint it runs in the transaction around that.
   * Outside a transaction it never runs. A defect in it is logged.
   */
  static readonly afterRollback = <R>(
    effect: Effect.Effect<unknown, never, R>
  ): Effect.Effect<void, TransactionError, R | Database> =>
    unlessEnded((engine, level) => (level === undefined ? Effect.void : addRollbackHook(engine, level, effect)))
}

const unlessEnded = <R>(
  use: (engine: Engine, level: Level | undefined) => Effect.Effect<void, TransactionError, R>
): Effect.Effect<void, TransactionError, R> =>
  Effect.withFiber((fiber) => {
    const engine = engineOf(fiber)
    const level = levelOf(engine, fiber)
    return Effect.flatMap(isStillOpen(engine.driver), (isOpen) =>
      isOpen ? use(engine, level) : Effect.fail(endOf(level))
    )
  })

const handleOf = ({ commit, rollback }: Guard): TransactionHandle => ({ commit, rollback })

const runOnce = <A, E, R>(
  engine: Engine,
  effect: Effect.Effect<A, E, R>,
  options: TransactionOptions,
  onOpen: (guard: Guard | undefined) => void
): Effect.Effect<A, unknown> =>
  Effect.uninterruptibleMask((restore) => {
    onOpen(undefined)
    return Effect.flatMap(Guard.open(engine, options, restore), (guard) => {
      onOpen(guard)
      const context = Context.add(guard.opened.context, Transaction, handleOf(guard))
      const body = Effect.updateContext(effect, (_: Context.Context<never>) => context as Context.Context<R>)
      return restore(options.timeout === undefined ? body : Effect.raceFirst(body, guard.expiry)).pipe(
        // The body may have ended the transaction itself.
        Effect.tap(() => (guard.state === "open" ? guard.commit : guard.outcome)),
        Effect.ensuring(guard.release)
      )
    })
  })

const guarded = (
  options: TransactionOptions,
  caller: Caller
): Effect.Effect<Context.Context<Transaction>, StatementError, Scope.Scope> =>
  Effect.uninterruptibleMask((restore) =>
    Effect.withFiber((fiber) =>
      attemptNow(() => {
        const engine = engineOf(fiber)
        const outer = fiber.context.mapUnsafe
        checkTransactionOptions(engine, fiber, options, [])
        return Effect.flatMap(Guard.open(engine, options, restore), (guard) => {
          const added = new Map(
            [...guard.opened.context.mapUnsafe].filter(([key, service]) => outer.get(key) !== service)
          )
          const warning = (): string =>
            `A transaction was left without commit or rollback, and was rolled back. It was opened at ${locationOf(caller, 0) ?? "an unknown place"}.`
          return Effect.as(
            Effect.addFinalizer((exit) =>
              exit._tag === "Success" && guard.state === "open"
                ? Effect.andThen(guard.release, Effect.logWarning(warning()))
                : guard.release
            ),
            Context.add(Context.makeUnsafe(added), Transaction, handleOf(guard))
          )
        })
      })
    )
  ) as never
