/** Databases for tests. */
import * as Layer from "effect/Layer"
import type { SqlClient } from "effect/sql/SqlClient"
import { type Database, Ddl, type Model } from "../../core/src/index.ts"
import { Sqlite } from "../../drivers/src/sqlite/index.ts"

/**
 * A fresh in-memory SQLite with the tables of the models made. Each time that it is provided, it is a new database.
 * As with any Layer, uses of the same value in one graph, or inside a program that has it already, share that one.
 *
 * @example
 * ```ts
 * program.pipe(Effect.provide(Authors.layer), Effect.provide(TestDatabase.layer([Author])))
 * ```
 */
export const layer = (models: ReadonlyArray<Model.Any>): Layer.Layer<Database | SqlClient> =>
  Layer.effectDiscard(Ddl.create(models)).pipe(Layer.provideMerge(Sqlite.layer({ filename: ":memory:" })), Layer.orDie)
