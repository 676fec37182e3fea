/** Schemas as SQL text: written for models, or loaded from a folder. */
import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import { creationOrder } from "../../core/src/ddl/create.ts"
import { describeModels } from "../../core/src/ddl/describe.ts"
import type { Dialect } from "../../core/src/driver.ts"
import { type Database, type InvalidInput, type Model, QueryCache, type Unsupported } from "../../core/src/index.ts"
import { tableOf } from "../../core/src/model/table.ts"
import { invalid, planned } from "../../core/src/refusals.ts"
import { dialect as mysql } from "../../drivers/src/mysql/dialect.ts"
import { dialect as pg } from "../../drivers/src/pg/dialect.ts"
import { dialect as sqlite } from "../../drivers/src/sqlite/dialect.ts"
import { splitStatements } from "./migrate/statements.ts"
import { SchemaToolError } from "./SchemaToolError.ts"
import { type ToolError, withSession } from "./session.ts"

const dialects = { sqlite, pg, mysql } satisfies Record<string, Dialect>

/**
 * The CREATE statements for some models, in an order that works. It needs no connection.
 *
 * @example
 * ```ts
 * const script = yield* Script.create([Author, Article], { dialect: "pg" })
 * ```
 */
export const create = (
  models: ReadonlyArray<Model.Any>,
  options: { readonly dialect: "sqlite" | "pg" | "mysql" }
): Effect.Effect<string, InvalidInput | Unsupported> =>
  planned(() => {
    if (!Object.hasOwn(dialects, options.dialect)) throw invalid("Script", 'dialect is "sqlite", "pg" or "mysql".')
    const dialect = dialects[options.dialect]
    const creations = creationOrder(dialect, describeModels(dialect, models.map(tableOf)))
    return [...creations.flatMap(({ statements }) => statements), ...creations.flatMap(({ afterwards }) => afterwards)]
      .map((sql) => `${sql};\n`)
      .join("\n")
  })

// A dump often begins by dropping and choosing its own database, which is not the one that it is being loaded into.
const choosesDatabase = /^(?:\s|--.*|#.*|\/\*(?!!)[^]*?\*\/)*(?:use\b|(?:create|drop|alter)\s+database\b)/i

/** Runs the `.sql` files of a folder on the database, in the order of their names. It leaves out USE, and statements about whole databases. */
export const load = (directory: string): Effect.Effect<void, ToolError, Database> =>
  withSession(
    Effect.fnUntraced(function* ({ ask, dialect, explain }) {
      const files = yield* Effect.try({
        try: () =>
          readdirSync(directory)
            .filter((name) => /\.sql$/i.test(name))
            .sort()
            .map((name) => [name, readFileSync(join(directory, name), "utf8")] as const),
        catch: (error) =>
          new SchemaToolError({
            reason: "BadFile",
            message: `Could not read ${directory}: ${(error as Error).message}`
          })
      })
      if (files.length === 0)
        return yield* new SchemaToolError({ reason: "BadFile", message: `${directory} holds no .sql file.` })
      for (const [name, script] of files) {
        yield* Effect.log(`Loading ${name}`)
        for (const [index, sql] of splitStatements(script, dialect.lexicon).entries()) {
          if (choosesDatabase.test(sql)) continue
          yield* Effect.mapError(
            ask(sql),
            (error) =>
              new SchemaToolError({
                reason: "Failed",
                message: `${name}, statement ${index + 1}: ${explain(error).message}`
              })
          )
        }
      }
    })
  ).pipe(Effect.ensuring(QueryCache.clear))
