/** The road of a read: query, plan, SQL, run, decode. */
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import { SafeIntegers } from "effect/sql/SqlClient"
import { type Cells, makeReader, readAll, type Reader } from "../decode/reader.ts"
import { type ReadError, TransactionError } from "../Errors.ts"
import type { Table } from "../model/table.ts"
import type { Statement } from "../plan/plan.ts"
import { anyRows, type Body, bodyOf, countText, selectListOf, selectText } from "../plan/select.ts"
import { attemptNow, failWith } from "../refusals.ts"
import { withCaller } from "../run/caller.ts"
import { type Engine, engineOf } from "../run/engine.ts"
import { QueryImpl, type Spec } from "./spec.ts"

/** The rows of a query. */
export const readRows = (spec: Spec): Effect.Effect<Array<object>, ReadError> =>
  onDatabase(spec, (engine) => {
    const { statement, read } = planRows(engine, spec)
    return Effect.flatMap(fetch(engine, statement), (rows) => decodeRows(engine, read, rows))
  })

/** The query value for a spec. */
export const queryOf = (spec: Spec): QueryImpl => new QueryImpl(spec, readRows)

/** Runs planning code against the query's database. What it throws becomes a failure. */
export const onDatabase = <A, E>(
  spec: Spec,
  use: (engine: Engine, fiber: Fiber.Fiber<unknown, unknown>) => Effect.Effect<A, E>
): Effect.Effect<A, E | ReadError> =>
  withCaller(
    Effect.withFiber<A, E | ReadError>((fiber) => {
      const engine = spec.engine ?? engineOf(fiber)
      if (spec.lock !== undefined && !engine.inTransaction(fiber)) return Effect.fail(lockNeedsTransaction(spec))
      return attemptNow(() => use(engine, fiber))
    }),
    spec.caller
  )

const lockNeedsTransaction = ({ table }: Spec): TransactionError =>
  new TransactionError({
    reason: "Required",
    message: `${table.modelName}: a lock lasts until its transaction ends, and there is none. Open one around the query.`
  })

/** The statement for a query's rows, and the reader for them. */
export const planRows = (engine: Engine, spec: Spec): { readonly statement: Statement; readonly read: Reader } => {
  const draft = engine.draft()
  const body = bodyOf(draft, spec)
  const text = selectText(spec, body, selectListOf(body))
  return { statement: engine.statement(draft, text, spec.table, false), read: readerOf(engine, spec, body) }
}

/** The reader for a shape, compiled on first use. */
export const readerFor = (engine: Engine, shape: string, compile: () => Reader): Reader =>
  engine.readers.get(shape) ?? engine.readers.set(shape, compile())

/** The reader for whole rows of a table, as instances. */
export const rowReader = (engine: Engine, { id, modelName, fields, model }: Table): Reader =>
  readerFor(engine, String(id), () => makeReader(engine.dialect, { modelName, fields, model }))

const readerOf = (engine: Engine, spec: Spec, { terms }: Body): Reader => {
  const isWhole = spec.fields === undefined && spec.groups === undefined && spec.aggregates === undefined
  if (isWhole && !spec.plain) return rowReader(engine, spec.table)
  const fields = terms.map((term) => term.field)
  const shape = JSON.stringify([spec.table.id, fields.map(({ key }) => key), spec.aggregates])
  return readerFor(engine, shape, () => makeReader(engine.dialect, { modelName: spec.table.modelName, fields }))
}

/** Runs a statement that only reads. */
export const fetch = (engine: Engine, statement: Statement): Effect.Effect<ReadonlyArray<Cells>, ReadError> => {
  const { dialect } = engine
  const rows = engine.rows(statement) as Effect.Effect<ReadonlyArray<Cells>, ReadError>
  if (dialect.needsSafeIntegers === undefined) return rows
  // Bigints are slow, so they are asked for only now. The reader then names any field that cannot hold one.
  return Effect.catch(rows, (error) =>
    error._tag === "SqlError" && dialect.needsSafeIntegers?.(error) === true
      ? Effect.provideService(rows, SafeIntegers, true)
      : Effect.fail(error)
  )
}

/** Validates rows, and builds their records or instances. */
export const decodeRows = (
  engine: Engine,
  read: Reader,
  rows: ReadonlyArray<Cells>
): Effect.Effect<Array<object>, ReadError> => {
  try {
    return Effect.succeed(readAll(read, rows, engine))
  } catch (error) {
    return failWith(error)
  }
}

/** How many rows a query has. */
export const countRows = (spec: Spec): Effect.Effect<number, ReadError> =>
  onDatabase(spec, (engine) => {
    const draft = engine.draft()
    const statement = engine.statement(draft, countText(draft, spec), spec.table, false)
    return Effect.map(fetch(engine, statement), (rows) => Number(rows[0]![0]))
  })

/** Whether a query has a row. */
export const hasRows = (spec: Spec): Effect.Effect<boolean, ReadError> =>
  onDatabase(spec, (engine) => {
    const draft = engine.draft()
    const first = limited(spec, 1)
    const statement = engine.statement(draft, anyRows(first, bodyOf(draft, first)), spec.table, false)
    return Effect.map(fetch(engine, statement), (rows) => rows.length > 0)
  })

/** The query with at most `rows` rows. A limit that is no count is kept, for the planner to refuse. */
export const limited = (spec: Spec, rows: number): Spec => {
  const own = spec.limit?.rows
  const keepsOwn =
    spec.limit !== undefined && !(Number.isSafeInteger(own) && (own! > rows || !Number.isSafeInteger(rows)))
  return keepsOwn ? spec : { ...spec, limit: { rows } }
}
