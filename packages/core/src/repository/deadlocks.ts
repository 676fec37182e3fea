/** Lets the writes that are safe under races outlast a deadlock. */
import * as Effect from "effect/Effect"
import { isSqlError } from "effect/sql/SqlError"
import type { Outcome, RepositoryContext } from "./context.ts"

// Each deadlock has a winner, so the number of tries is bounded by the number of racers.
const mostTries = 100

/** Runs atomic work again while it loses deadlocks. In the caller's transaction it cannot, as that is lost too. */
export const retriedOnDeadlock = <A>(
  { engine }: RepositoryContext,
  first: Outcome<A>,
  again: Outcome<A> = first
): Outcome<A> =>
  Effect.withFiber((fiber) =>
    engine.inTransaction(fiber)
      ? first
      : Effect.catchIf(first, isDeadlock, () => Effect.retry(again, { times: mostTries, while: isDeadlock }))
  )

const isDeadlock = (error: unknown): boolean => isSqlError(error) && error.reason._tag === "DeadlockError"
