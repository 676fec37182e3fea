/** Updates and deletes the rows of a query. */
import * as Effect from "effect/Effect"
import type { WriteError } from "../Errors.ts"
import type { Draft } from "../plan/draft.ts"
import { conditionOf } from "../plan/filter.ts"
import { Scope } from "../plan/scope.ts"
import { bodyOf, valuesText } from "../plan/select.ts"
import { attemptNow, invalid } from "../refusals.ts"
import type { Engine } from "../run/engine.ts"
import { assignmentsOf } from "../write/assignments.ts"
import { withUpdateDefaults } from "../write/defaults.ts"
import { checkWritable, valuesOf } from "../write/input.ts"
import { reservingKeys } from "../write/insertPlan.ts"
import { onDatabase } from "./read.ts"
import { isGrouped, isWindowed, type Spec } from "./spec.ts"

// The WHERE that picks exactly the rows that reading the query would give.
const targetOf = (draft: Draft, spec: Spec): string => {
  const { table } = spec
  const refuse = (problem: string): never => {
    throw invalid(table.modelName, problem)
  }
  checkWritable(table)
  if (isGrouped(spec) || spec.having.length > 0) refuse("groups cannot be updated or deleted, only rows.")
  // Planned on a draft of its own, since it may be needed only for this check.
  const direct = !isWindowed(spec) && spec.lock === undefined && spec.source === undefined
  const condition = conditionOf(new Scope(direct ? draft : draft.fork(), table), spec.filters)
  if (condition === undefined) refuse("the query has no filter. To change every row, say so with Op.all.")
  if (direct) return condition!
  if (table.primaryKey.length === 0)
    refuse("with no primary key, a write cannot have a limit, an offset, a lock or a source.")
  const body = bodyOf(draft, spec)
  const keys = body.identity.map((term) => term.compared.sql).join(", ")
  // Checking the filter again keeps a row that changed while the statement waited for it from being written.
  const recheck = spec.source === undefined ? ` AND ${conditionOf(body.scope, spec.filters)}` : ""
  return `(${keys}) IN (${valuesText(spec, body, body.identity)})${recheck}`
}

const countWritten = (engine: Engine, draft: Draft, spec: Spec, text: string): Effect.Effect<number, WriteError> =>
  Effect.map(engine.write(engine.statement(draft, text, spec.table, true)), ({ count }) => count)

/** Updates the rows, and gives how many matched. */
export const updateRows = (spec: Spec, input: unknown): Effect.Effect<number, WriteError> =>
  onDatabase(spec, (engine) => {
    const given = valuesOf(spec.table, input, "updatable")
    if (Object.keys(given).length === 0) throw invalid(spec.table.modelName, "the patch is empty.")
    return Effect.flatMap(withUpdateDefaults(spec.table, given), (patch) =>
      attemptNow(() => {
        const draft = engine.draft()
        const scope = new Scope(draft, spec.table)
        const text = `UPDATE ${scope.mapping.name} SET ${assignmentsOf(scope, patch)} WHERE ${targetOf(draft, spec)}`
        return reservingKeys(engine, spec.table, [patch], countWritten(engine, draft, spec, text))
      })
    )
  })

/** Deletes the rows, and gives how many there were. */
export const deleteRows = (spec: Spec): Effect.Effect<number, WriteError> =>
  onDatabase(spec, (engine) => {
    const draft = engine.draft()
    const { mapping } = new Scope(draft, spec.table)
    return countWritten(engine, draft, spec, `DELETE FROM ${mapping.name} WHERE ${targetOf(draft, spec)}`)
  })
