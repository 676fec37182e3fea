/** Runs raw SQL as a whole statement. */
import * as Effect from "effect/Effect"
import { recordsReaderFor } from "../decode/records.ts"
import type { WriteError } from "../Errors.ts"
import type { Table } from "../model/table.ts"
import type { Statement } from "../plan/plan.ts"
import { attempt, attemptNow, invalid } from "../refusals.ts"
import type { Engine } from "../run/engine.ts"
import { Fragment } from "./fragment.ts"

/** Plans raw SQL. With a table it is a read of that model, and without one it may write anything. */
export const rawStatement = (engine: Engine, sql: unknown, table?: Table): Statement => {
  if (!(sql instanceof Fragment)) {
    throw invalid(table?.modelName, "Expected raw SQL made with Sql.fragment, Sql.positional or Sql.named.")
  }
  const draft = engine.draft()
  return engine.statement(draft, draft.raw(sql), table, table === undefined)
}

/** The rows of raw SQL, read by a schema if there is one. `most` keeps only the first rows. */
export const rawRows = (
  engine: Engine,
  sql: unknown,
  schema: object | undefined,
  table?: Table,
  most?: number
): Effect.Effect<ReadonlyArray<object>, WriteError> =>
  attempt(() => {
    const statement = rawStatement(engine, sql, table)
    if (schema === undefined) {
      // Some drivers give objects with no prototype, which are awkward to compare and print.
      return Effect.map(engine.records(statement, false), (records) => records.map((record) => ({ ...record })))
    }
    const read = recordsReaderFor(engine.dialect, schema)
    return Effect.flatMap(engine.records(statement, true), (records) =>
      attemptNow(() => Effect.succeed(read(most === undefined ? records : records.slice(0, most), engine)))
    )
  })
