/** Puts a repository's methods together. */
import type * as Effect from "effect/Effect"
import { tableOf } from "../model/table.ts"
import { countRows, hasRows, queryOf } from "../query/read.ts"
import { specOf } from "../query/spec.ts"
import { checkOptions } from "../refusals.ts"
import { captureCaller, noticingCaller } from "../run/caller.ts"
import type { Engine } from "../run/engine.ts"
import { hookNames, type RepositoryContext } from "./context.ts"
import { findById, findByIds, findBySql, findOne, findOneBySql, get, reload } from "./finders.ts"
import { findOrCreate, findOrInit } from "./findOrCreate.ts"
import { insert, insertKey, insertMany, upsert, upsertMany } from "./inserts.ts"
import { edit, save } from "./save.ts"
import { decrement, increment, remove, update } from "./updates.ts"

type Method = (repository: RepositoryContext, ...args: Array<never>) => Effect.Effect<unknown, unknown, unknown>

// Filters are taken as a list of arguments, so that a given `undefined` is refused and not taken for "all rows".
const methods: Record<string, Method> = {
  get,
  findById,
  findByIds,
  findOne,
  count: ({ all }, ...filters) => countRows({ ...all, filters }),
  exists: ({ all }, ...filters) => hasRows({ ...all, filters }),
  findBySql,
  findOneBySql,
  reload,
  insert,
  insertKey,
  insertMany,
  upsert,
  upsertMany,
  findOrCreate,
  findOrInit,
  save,
  update,
  increment,
  decrement,
  edit,
  delete: remove
}

/** The methods of a model's repository on a database. */
export const makeRepository = (engine: Engine, model: unknown, hooks: object = {}): object => {
  const table = tableOf(model)
  checkOptions(table.modelName, hooks, hookNames)
  const repository: RepositoryContext = { engine, table, all: specOf(table, engine), hooks }
  const find = (...filters: ReadonlyArray<unknown>): object =>
    queryOf({ ...repository.all, filters, caller: captureCaller(find) })
  const bound = Object.entries(methods).map(([name, method]) => [
    name,
    noticingCaller((...args: Array<never>) => method(repository, ...args))
  ])
  return { model, find, ...Object.fromEntries(bound) }
}
