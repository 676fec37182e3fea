/** The options of a transaction. */
import type * as Duration from "effect/Duration"
import type * as Schedule from "effect/Schedule"

/** How much a transaction is kept apart from others. SQLite gives `serializable` whatever is asked. */
export type Isolation = "readCommitted" | "repeatableRead" | "serializable"

/** What the engine is told when a transaction begins. */
export interface Mode {
  /** By default the engine's own: `readCommitted` on PostgreSQL and `repeatableRead` on MySQL. */
  readonly isolation?: Isolation | undefined
  /** Makes any write in it a `TransactionError`. */
  readonly readonly?: boolean | undefined
}

/** How to run a transaction. */
export interface TransactionOptions extends Mode {
  /** Rolls back if it has not committed this long after it began. */
  readonly timeout?: Duration.Input | undefined
}

/** How to run a transaction whose body can be run again. */
export interface TransactionRunOptions extends TransactionOptions {
  /** How many times, or on what schedule, to run the whole body again after a deadlock or a serialization failure. */
  readonly retry?: number | Schedule.Schedule<unknown> | undefined
}
