/** Tables from models. */
import * as Effect from "effect/Effect"
import type { Database } from "./Database.ts"
import { createStatements } from "./ddl/create.ts"
import type { StatementError, UniqueViolation, Unsupported } from "./Errors.ts"
import { tableOf } from "./model/table.ts"
import type { Any } from "./model/types.ts"
import { attemptNow } from "./refusals.ts"
import { engineOf } from "./run/engine.ts"

/**
 * Creates the tables and indexes of the models. A table that exists keeps its columns and rows, and a read-only model
 * is passed over.
 *
 * @example
 * ```ts
 * yield* Ddl.create([Author, Article])
 * ```
 */
export const create = (
  models: ReadonlyArray<Any>
): Effect.Effect<void, StatementError | UniqueViolation | Unsupported, Database> =>
  Effect.withFiber((fiber) =>
    attemptNow(() => {
      const engine = engineOf(fiber)
      const tables = models.map(tableOf).filter((table) => !table.readonly)
      const statements = tables.flatMap((table) =>
        createStatements(engine.dialect, table).map((text) => engine.statement(engine.draft(), text, table, true))
      )
      return Effect.forEach(statements, (statement) => engine.write(statement), { discard: true })
    })
  ) as never
