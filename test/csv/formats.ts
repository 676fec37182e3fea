/** A model, and folders made from text, for the tests of file formats. */
import { Effect, type Layer, Schema } from "effect"
import { Column, Model, Query } from "effect-tenon"
import { Csv } from "effect-tenon/csv"
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { onTestFinished } from "vitest"

export class Item extends Model.Class<Item>("Item")({ id: Column.id, name: Schema.NullOr(Schema.String) }) {}

export type Options = Omit<Csv.Options, "directory">

/** A folder with one file, or none. Each `run` opens it afresh. */
export const folderWith = (content: string | Buffer | undefined, options: Options = {}, file = "item.csv") => {
  const directory = mkdtempSync(join(tmpdir(), "tenon-formats-"))
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }))
  if (content !== undefined) writeFileSync(join(directory, file), content)
  const run = <A, E>(effect: Effect.Effect<A, E, Layer.Success<ReturnType<typeof Csv.layer>>>) =>
    Effect.runPromise(Effect.provide(effect, Csv.layer({ ...options, directory })))
  return { directory, run, bytes: () => readFileSync(join(directory, file)) }
}

export const items = Query.from(Item).pipe(Query.orderBy("id"), Query.plain)
