/**
 * Queries: immutable, pipeable, and themselves the effects that yield their rows.
 *
 * Steps describe one statement, not stages: `where` after `limit` still filters first.
 *
 * @example
 * ```ts
 * const popular = yield* articles.find({ views: Op.gte(100) }).pipe(Query.orderBy("views", "desc"), Query.limit(10))
 * ```
 */
import * as Effect from "effect/Effect"
import type * as Option from "effect/Option"
import type { Simplify } from "effect/Types"
import type { NotFound, ReadError, WriteError } from "./Errors.ts"
import { tableOf } from "./model/table.ts"
import type { Any, OrSql, Plain, ReadableName, ValueOf, Writable } from "./model/types.ts"
import { explainQuery, type SqlText, sqlOf } from "./query/inspect.ts"
import { firstRows, head, lastRows, onlyRow } from "./query/pick.ts"
import { countRows, hasRows, queryOf, readRows } from "./query/read.ts"
import { type QueryImpl, type Spec, specOf } from "./query/spec.ts"
import type {
  Aggregate,
  Aggregated,
  Direction,
  Filter,
  Group,
  Having,
  InGroup,
  LockOptions,
  OrderName,
  OrderOptions,
  Query,
  ResultName,
  ResultValue,
  Selected
} from "./query/types.ts"
import { deleteRows, updateRows } from "./query/write.ts"
import { captureCaller } from "./run/caller.ts"
import type { Fragment } from "./sql/fragment.ts"

export type { Aggregate, Direction, Filter, Group, Having, LockOptions, OrderOptions, Query, SqlText }

/** A step that leaves the type of the rows as it is. */
export type Step<M extends Any, A, R> = (self: Query<M, A, R>) => Query<M, A, R>

/** A step that fits any query. */
export type AnyStep = <M extends Any, A, R>(self: Query<M, A, R>) => Query<M, A, R>

const specIn = (query: unknown): Spec => (query as QueryImpl).spec

const step =
  (change: (spec: Spec) => Partial<Spec>) =>
  (self: unknown): never =>
    (self as QueryImpl).with(change(specIn(self))) as never

/** All rows of a model, on the `Database` of the context. */
export const from = <M extends Any>(model: M): Query<M> =>
  queryOf(specOf(tableOf(model), undefined, captureCaller(from))) as never

/** Keeps the rows that match. Several filters must all hold. */
export const where = <M extends Any, A, R>(filter: NoInfer<Filter<M>>): Step<M, A, R> =>
  step(({ filters }) => ({ filters: [...filters, filter] }))

/** Adds to the ordering. The primary key settles any ties that are left, and NULL is less than every value. */
export const orderBy = <M extends Any, A, R>(
  by: NoInfer<OrderName<M, A>> | Fragment,
  direction?: Direction,
  options?: OrderOptions
): Step<M, A, R> => step(({ order }) => ({ order: [...order, { by, direction, options }] }))

/** At most this many rows. With no ordering, the first ones by key. It replaces an earlier limit. */
export const limit = (rows: number): AnyStep => step(() => ({ limit: { rows } }))

/** Passes over this many rows. It needs no limit, and replaces an earlier offset. */
export const offset = (rows: number): AnyStep => step(() => ({ offset: { rows } }))

/** Reads only these fields, stored or computed, as records. */
export const select = <M extends Any, A, R, const K extends ResultName<M, A>>(
  ...fields: ReadonlyArray<K>
): ((self: Query<M, A, R>) => Query<M, Selected<M, A, K>, R>) => step(() => ({ fields }))

/** Leaves out repeats of the selected fields. */
export const distinct: AnyStep = step(() => ({ distinct: true }))

/** One record for each combination of these fields. Add to it with `aggregate`. */
export const groupBy = <M extends Any, A, R, const K extends ReadableName<M>>(
  ...fields: ReadonlyArray<K>
): ((self: Query<M, A, R>) => Query<M, Group<{ readonly [P in K]: ValueOf<M, P> }>, R>) =>
  step(() => ({ groups: fields, fields: undefined }))

/**
 * Adds aggregates to each group. With no `groupBy`, there is one record for the whole query.
 *
 * @example
 * ```ts
 * articles.find().pipe(Query.groupBy("authorId"), Query.aggregate({ articles: "count", views: { sum: "views" } }))
 * ```
 */
export const aggregate = <M extends Any, A, R, const G extends { readonly [name: string]: Aggregate<M> }>(
  aggregates: G
): ((
  self: Query<M, A, R>
) => Query<M, Group<Simplify<InGroup<A, {}> & { readonly [K in keyof G]: Aggregated<M, G[K]> }>>, R>) =>
  step((spec) => ({ aggregates: [...(spec.aggregates ?? []), ...Object.entries(aggregates)], fields: undefined }))

/** Keeps the groups that match. */
export const having = <M extends Any, A, R>(filter: NoInfer<Having<A>>): Step<M, A, R> =>
  step((spec) => ({ having: [...spec.having, filter] }))

/** Reads the model's columns from a view or another table, by name, or from raw SQL. */
export const source = (from: string | Fragment): AnyStep => step(() => ({ source: { from } }))

/** Locks the rows until the transaction ends. Outside a transaction it is a `TransactionError`. */
export const lock = (mode: "update" | "share" = "update", options?: LockOptions): AnyStep =>
  step(() => ({ lock: { mode, options } }))

/** Gives plain records in place of instances. They are validated all the same. */
export const plain: <M extends Any, A, R>(
  self: Query<M, A, R>
) => Query<M, "~tenon/patch" extends keyof A ? Plain<M> : A, R> = step(() => ({ plain: true }))

/** The first row, by the query's ordering or else by key. */
export const first = <M extends Any, A, R>(self: Query<M, A, R>): Effect.Effect<Option.Option<A>, ReadError, R> =>
  Effect.map(firstRows(specIn(self), 1), head) as never

/** The last row, by the query's ordering or else by key. */
export const last = <M extends Any, A, R>(self: Query<M, A, R>): Effect.Effect<Option.Option<A>, ReadError, R> =>
  Effect.map(lastRows(specIn(self), 1), head) as never

/** The first rows. */
export const firstN =
  (rows: number) =>
  <M extends Any, A, R>(self: Query<M, A, R>): Effect.Effect<ReadonlyArray<A>, ReadError, R> =>
    firstRows(specIn(self), rows) as never

/** The last rows, in the query's own order. */
export const lastN =
  (rows: number) =>
  <M extends Any, A, R>(self: Query<M, A, R>): Effect.Effect<ReadonlyArray<A>, ReadError, R> =>
    lastRows(specIn(self), rows) as never

/** The only row. None is `NotFound`, and more than one is `InvalidInput`. */
export const one = <M extends Any, A, R>(self: Query<M, A, R>): Effect.Effect<A, ReadError | NotFound, R> =>
  onlyRow(specIn(self)) as never

/** How many rows, or groups, the query would give. */
export const count = <M extends Any, A, R>(self: Query<M, A, R>): Effect.Effect<number, ReadError, R> =>
  countRows(specIn(self))

/** Whether the query would give any row. */
export const exists = <M extends Any, A, R>(self: Query<M, A, R>): Effect.Effect<boolean, ReadError, R> =>
  hasRows(specIn(self))

/** The values of one field. */
export const pluck =
  <M extends Any, A, R, const K extends ResultName<M, A>>(field: K) =>
  (self: Query<M, A, R>): Effect.Effect<ReadonlyArray<ResultValue<M, A, K>>, ReadError, R> => {
    const spec = specIn(self)
    // Narrowing the select list must not change which rows are distinct.
    const groups =
      spec.distinct && spec.fields?.includes(field) === true ? { distinct: false, groups: spec.fields } : {}
    const rows = readRows({ ...spec, ...groups, fields: [field] })
    return Effect.map(rows, (found) => found.map((row) => Reflect.get(row, field))) as never
  }

/** Updates the query's rows in one statement, and gives how many matched. With no filter it needs `Op.all`. */
export const update =
  <M extends Any, A, R>(patch: NoInfer<Writable<M, OrSql<M["patch"]["Type"]>>>) =>
  (self: Query<M, A, R>): Effect.Effect<number, WriteError, R> =>
    updateRows(specIn(self), patch)

const remove = <M extends Any, A, R>(
  self: Query<M, A, R> & Writable<M, unknown>
): Effect.Effect<number, WriteError, R> => deleteRows(specIn(self))

export {
  /** Deletes the query's rows in one statement, and gives how many there were. With no filter it needs `Op.all`. */
  remove as delete
}

/** The statement and its parameters, without running it. */
export const toSql = <M extends Any, A, R>(self: Query<M, A, R>): Effect.Effect<SqlText, ReadError, R> =>
  sqlOf(specIn(self))

/** The engine's plan for the query, a line for each row of its EXPLAIN. */
export const explain = <M extends Any, A, R>(
  self: Query<M, A, R>
): Effect.Effect<ReadonlyArray<string>, ReadError, R> => explainQuery(specIn(self))
