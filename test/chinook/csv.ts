/** Chinook as a folder of CSV files. */
import { Effect, Layer } from "effect"
import { Ddl, type Model, Query, Repository } from "effect-tenon"
import { Csv } from "effect-tenon/csv"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { chinookLayer } from "../support/data.ts"
import { chinookModels, pascalCase } from "./models.ts"

const copy = Effect.gen(function* () {
  const directory = yield* Effect.acquireRelease(
    Effect.sync(() => mkdtempSync(join(tmpdir(), "tenon-chinook-"))),
    (made) => Effect.sync(() => rmSync(made, { recursive: true }))
  )
  // Parents come before their children.
  const models = Object.values(chinookModels(pascalCase)) as Array<Model.Any>
  const tables = yield* Effect.forEach(models, (model) => Query.plain(Query.from(model))).pipe(
    Effect.provide(chinookLayer("sqlite"))
  )
  const fill = Effect.forEach(models, (model, index) =>
    Effect.flatMap(Repository.make(model), (rows) => rows.insertMany(tables[index] as never))
  )
  yield* Effect.provide(Effect.andThen(Ddl.create(models), fill), Csv.layer({ directory }))
  return directory
})

/** Copies Chinook from SQLite through Tenon, closes the folder, and opens it again. */
export const chinookOnCsv = () => Layer.unwrap(Effect.map(copy, (directory) => Csv.layer({ directory })))
