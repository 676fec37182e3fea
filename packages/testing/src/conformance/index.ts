/** The tests that every backend passes. Importing this module loads vitest. */
import { describe } from "@effect/vitest"
import { filters } from "./filters.ts"
import { type Backend, type Suite, suiteFor } from "./harness.ts"
import { queries } from "./queries.ts"
import { rawSql } from "./rawSql.ts"
import { values } from "./values.ts"
import { keys } from "./keys.ts"
import { inserts } from "./inserts.ts"
import { upserts } from "./upserts.ts"
import { saves } from "./saves.ts"
import { updates } from "./updates.ts"
import { queryWrites } from "./queryWrites.ts"
import { hooks } from "./hooks.ts"
import { fieldHelpers } from "./fieldHelpers.ts"
import { tables } from "./tables.ts"
import { errors } from "./errors.ts"
import { relations } from "./relations.ts"
import { softDeletes } from "./softDeletes.ts"
import { batching } from "./batching.ts"
import { streams } from "./streams.ts"
import { paging } from "./paging.ts"
import { transactions } from "./transactions.ts"

export type { Backend, Capability } from "./harness.ts"

const topics: Record<string, (suite: Suite) => void> = {
  filters,
  queries,
  values,
  rawSql,
  keys,
  inserts,
  upserts,
  saves,
  updates,
  queryWrites,
  hooks,
  fieldHelpers,
  tables,
  errors,
  relations,
  softDeletes,
  batching,
  streams,
  paging,
  transactions
}

/**
 * Registers the conformance suite for a backend with vitest.
 *
 * @example
 * ```ts
 * conformance({ name: "sqlite", layer: Sqlite.layer({ filename: ":memory:" }), gaps: ["rowLocks"] })
 * ```
 */
export const conformance = (backend: Backend): void => {
  const suite = suiteFor(backend)
  describe(backend.name, () => {
    for (const [name, topic] of Object.entries(topics)) describe(name, () => topic(suite))
  })
}
