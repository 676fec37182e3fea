/** Finds a row by its values, or makes it. */
import * as Effect from "effect/Effect"
import { isSqlError } from "effect/sql/SqlError"
import type { StoredField, Table } from "../model/table.ts"
import { Op } from "../query/operators.ts"
import { firstRows } from "../query/pick.ts"
import type { Spec } from "../query/spec.ts"
import { attempt, invalid, isPlainRecord, planned } from "../refusals.ts"
import { Fragment } from "../sql/fragment.ts"
import { checkWritable, type Values } from "../write/input.ts"
import { encodeRows } from "../write/insertPlan.ts"
import { latest } from "../write/readBack.ts"
import { uniqueKeys } from "../write/upsert.ts"
import type { Outcome, RepositoryContext } from "./context.ts"
import { completed, insertCompleted, insertUnlessTaken } from "./inserts.ts"

const inputOf = (table: Table, values: unknown, extra: unknown): Values => {
  if (!isPlainRecord(values) || Object.keys(values).length === 0 || !isPlainRecord(extra)) {
    throw invalid(
      table.modelName,
      "expected an object with the values to look for, and perhaps one with more to insert."
    )
  }
  for (const [key, value] of Object.entries(values)) {
    if (value instanceof Op || value instanceof Fragment)
      throw invalid(table.modelName, "only a value can be both found and inserted.", key)
    if (Object.hasOwn(extra, key)) throw invalid(table.modelName, "the field is given twice.", key)
  }
  return { ...values, ...extra }
}

const firstMatch = (spec: Spec, values: unknown): Outcome<object | undefined> =>
  Effect.map(firstRows({ ...spec, filters: [values] }, 1), (rows) => rows[0])

const orElse = (found: Outcome<object | undefined>, otherwise: () => Outcome<object>): Outcome<object> =>
  Effect.flatMap(found, (row) => (row === undefined ? otherwise() : Effect.succeed(row)))

/** See `Repository.findOrInit`. */
export const findOrInit = (
  { engine, table, all }: RepositoryContext,
  values: unknown,
  extra: unknown = {}
): Outcome<object> =>
  attempt(() => {
    const input = inputOf(table, values, extra)
    return orElse(firstMatch(all, values), () => planned(() => (encodeRows(engine, table, [input]), input)))
  })

/** See `Repository.findOrCreate`. */
export const findOrCreate = (repository: RepositoryContext, values: unknown, extra: unknown = {}): Outcome<object> =>
  attempt(() => {
    const { engine, table, all } = repository
    checkWritable(table)
    const input = inputOf(table, values, extra)
    const isGiven = ({ key, operand }: StoredField): boolean =>
      Object.hasOwn(values as Values, key) && operand(input[key]) !== null
    return orElse(firstMatch(all, values), () =>
      Effect.flatMap(completed(repository, [input]), ([row]) =>
        attempt(() => {
          encodeRows(engine, table, [row!])
          const key = uniqueKeys(table).find((fields) => fields.every(isGiven))
          return key === undefined ? createInTurn(repository, values, row!) : createOnce(repository, values, row!, key)
        })
      )
    )
  })

// The unique key decides the race. If the row that holds it differs in another value, the plain insert says why.
const createOnce = (
  repository: RepositoryContext,
  values: unknown,
  row: Values,
  key: ReadonlyArray<StoredField>
): Outcome<object> => {
  const { engine, table } = repository
  // `beforeInsert` may have changed the values, as by putting an address in lower case.
  const stored = Object.fromEntries(Object.keys(values as Values).map((name) => [name, row[name]]))
  const found = Effect.andThen(insertUnlessTaken(repository, row, key), firstMatch(latest(engine, table), stored))
  return retriedOnDeadlock(
    repository,
    orElse(found, () => insertCompleted(repository, row))
  )
}

// With no unique key to decide, callers take turns: by a named lock, or by the locks that the read itself takes.
const createInTurn = (repository: RepositoryContext, values: unknown, row: Values): Outcome<object> => {
  const { engine, table } = repository
  const draft = engine.draft()
  const lock = engine.dialect.advisoryLock?.(`effect-tenon/findOrCreate/${table.name}`, draft.bind)
  const wait: Outcome<unknown> =
    lock === undefined ? Effect.void : engine.rows(engine.statement(draft, lock, table, false))
  const found = firstMatch({ ...latest(engine, table), lock: { mode: "update", options: undefined } }, values)
  return retriedOnDeadlock(
    repository,
    orElse(Effect.andThen(wait, found), () => insertCompleted(repository, row))
  )
}

// Each deadlock has a winner, so the number of tries is bounded by the number of racers.
const mostTries = 100

const retriedOnDeadlock = ({ engine, table }: RepositoryContext, work: Outcome<object>): Outcome<object> =>
  Effect.withFiber((fiber) => {
    const atomic = engine.atomically(table, work)
    if (engine.inTransaction(fiber)) return atomic
    return Effect.retry(atomic, {
      times: mostTries,
      while: (error) => isSqlError(error) && error.reason._tag === "DeadlockError"
    })
  })
