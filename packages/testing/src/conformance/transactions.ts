/** Transactions. */
import { describe } from "@effect/vitest"
import type { Suite } from "./harness.ts"
import { aborts } from "./transacting/aborts.ts"
import { conflicts } from "./transacting/conflicts.ts"
import { fibers } from "./transacting/fibers.ts"
import { guard } from "./transacting/guard.ts"
import { hooks } from "./transacting/hooks.ts"
import { locks } from "./transacting/locks.ts"
import { options } from "./transacting/options.ts"

/** Registers the topics. */
export const transactions = (suite: Suite): void => {
  for (const [name, topic] of Object.entries({ guard, aborts, fibers, hooks, options, conflicts, locks })) {
    describe(name, () => topic(suite))
  }
}
