/** Transfers run in rounds. Between two, nothing is running, which is when a leak can be seen. */
import { Effect, Logger } from "effect"
import type { Write } from "./journal.ts"
import { planOf } from "./plan.ts"
import { runTransfer, type Setting } from "./transfer.ts"

/** The size of a run. */
export interface RunOptions {
  readonly seed: number
  readonly transfers: number
}

/** More than the pool has connections, so that some transfers always wait for one. */
export const concurrency = 8
/** The transfers in a round. */
export const roundSize = 500

/** Runs a range of transfers. `before` runs ahead of each, while the others carry on. */
export const runRound = (
  seed: number,
  [from, to]: readonly [number, number],
  setting: Setting,
  before: (transfer: number) => Effect.Effect<void>
) =>
  Effect.forEach(
    Array.from({ length: to - from }, (_, index) => from + index),
    (transfer) => Effect.andThen(before(transfer), runTransfer(planOf(seed, transfer), setting)),
    { concurrency, discard: true }
  ).pipe(
    Effect.timeoutOrElse({ duration: "100 seconds", orElse: () => Effect.die(`Transfers ${from} to ${to} hung`) }),
    Effect.provide(Logger.layer([journalLogger(setting.write)]))
  )

/** The rounds that cover a range. */
export const roundsOf = (from: number, to: number): Array<readonly [number, number]> =>
  Array.from({ length: Math.ceil((to - from) / roundSize) }, (_, index) => [
    from + index * roundSize,
    Math.min(to, from + (index + 1) * roundSize)
  ])

const journalLogger = (write: Write) =>
  Logger.make(({ logLevel, message }) => {
    const text = String(message)
    if (text.includes("left without commit or rollback")) write({ kind: "count", name: "warnings of a scope left" })
    else if (logLevel === "Error" || logLevel === "Fatal") write({ kind: "problem", text: `Logged: ${text}` })
  })
