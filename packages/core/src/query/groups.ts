/** Fetches the rows for many keys in one statement, and pairs each key with its own. */
import * as Effect from "effect/Effect"
import type { Cells } from "../decode/reader.ts"
import type { ReadError } from "../Errors.ts"
import { orderClause, sortKeys } from "../plan/order.ts"
import type { Statement } from "../plan/plan.ts"
import { amongKeys } from "../plan/related.ts"
import { type Body, bodyOf, rowCount, selectText } from "../plan/select.ts"
import { approach } from "../plan/view.ts"
import { attempt, attemptNow } from "../refusals.ts"
import { identityOf, type Key, looseIdentityOf } from "../relation/keys.ts"
import type { Route } from "../relation/link.ts"
import type { Engine } from "../run/engine.ts"
import { Layout } from "./layout.ts"
import { fetch } from "./read.ts"
import { isWindowed, type Spec } from "./spec.ts"

/** The rows for a list of keys. */
export interface Groups {
  readonly layout: Layout
  readonly cells: ReadonlyArray<Cells>
  /** For each key, the positions in `cells` of its rows. */
  readonly groups: ReadonlyArray<ReadonlyArray<number>>
}

interface Planned {
  readonly statement: Statement
  readonly layout: Layout
  readonly keyOf: (cells: Cells) => Key | undefined
}

/** The statement for the rows that some keys lead to. */
export const planGroups = (engine: Engine, spec: Spec, route: Route, keys: ReadonlyArray<Key>): Planned => {
  const draft = engine.draft()
  const body = bodyOf(draft, spec, (scope) => approach(scope, route, (key) => amongKeys(draft, key, keys)))
  const layout = new Layout(engine, spec, body)
  const keyOf = layout.keyReader(body.key)
  const text = isWindowed(spec)
    ? windowedText(spec, body, layout.cells)
    : selectText(spec, body, layout.cells.join(", "))
  return { statement: engine.statement(draft, text, spec.table, false), layout, keyOf }
}

const windowedText = (spec: Spec, body: Body, cells: ReadonlyArray<string>): string => {
  const { draft } = body.scope
  const skipped = spec.offset === undefined ? 0 : rowCount(spec, "offset", spec.offset)
  const last = spec.limit === undefined ? Number.MAX_SAFE_INTEGER : skipped + rowCount(spec, "limit", spec.limit)
  const partition = body.key.map((term) => term.compared.sql).join(", ")
  const rank = `row_number() OVER (PARTITION BY ${partition}${orderClause(draft.dialect, sortKeys(spec, body))})`
  const inner = `SELECT ${cells.map((sql, index) => `${sql} AS _c${index}`).join(", ")}, ${rank} AS _rank ${body.text}`
  const range = `_rank > ${draft.place("int", skipped)} AND _rank <= ${draft.place("int", Math.min(last, Number.MAX_SAFE_INTEGER))}`
  return `SELECT ${cells.map((_, index) => `_c${index}`).join(", ")} FROM (${inner}) AS ranked WHERE ${range} ORDER BY _rank`
}

interface Wanted {
  readonly key: Key
  rows: Array<number>
}

/** The cells of the rows that each key leads to. With no key to look for, no statement is sent. */
export const fetchGroups = (
  engine: Engine,
  spec: Spec,
  route: Route,
  keys: ReadonlyArray<Key | undefined>
): Effect.Effect<Groups, ReadError> =>
  attempt(() => {
    const wanted = new Map<unknown, Wanted>()
    const entries = keys.map((key) => {
      if (key === undefined) return undefined
      const identity = identityOf(key)
      let entry = wanted.get(identity)
      if (entry === undefined) wanted.set(identity, (entry = { key, rows: [] }))
      return entry
    })
    const { statement, layout, keyOf } = planGroups(
      engine,
      spec,
      route,
      Array.from(wanted.values(), ({ key }) => key)
    )
    const result = (cells: ReadonlyArray<Cells>): Groups => ({
      layout,
      cells,
      groups: entries.map((entry) => entry?.rows ?? [])
    })
    if (wanted.size === 0) return Effect.succeed(result([]))

    return Effect.flatMap(fetch(engine, statement), (cells) =>
      attemptNow((): Effect.Effect<Groups, ReadError> => {
        const [only] = wanted.values()
        const strays: Array<Key> = []
        cells.forEach((row, index) => {
          const entry = wanted.size === 1 ? only : wanted.get(identityOf(keyOf(row)!))
          if (entry === undefined) strays.push(keyOf(row)!)
          else entry.rows.push(index)
        })
        const mayBeLoose =
          strays.length > 0 ||
          (wanted.size > 1 && cells.length > 0 && only!.key.some((value) => typeof value === "string"))
        const doubtful = mayBeLoose ? doubtfulKeys([...wanted.values()], strays) : []
        if (doubtful.length === 0) return Effect.succeed(result(cells))
        const all = [...cells]
        const refetch = (entry: Wanted): Effect.Effect<unknown, ReadError> =>
          Effect.map(
            fetch(engine, planGroups(engine, spec, route, [entry.key]).statement),
            (own) => (entry.rows = own.map((row) => all.push(row) - 1))
          )
        return Effect.map(Effect.forEach(doubtful, refetch), () => result(all))
      })
    )
  })

// A collation that ignores case, accents or padding pairs keys that are spelled differently. Only the engine can tell
// which, so a key that looks like another one is fetched again by itself.
const doubtfulKeys = (wanted: ReadonlyArray<Wanted>, strays: ReadonlyArray<Key>): ReadonlyArray<Wanted> => {
  const alike = new Map<unknown, Array<Wanted>>()
  for (const entry of wanted) {
    const loose = looseIdentityOf(entry.key)
    if (alike.get(loose)?.push(entry) === undefined) alike.set(loose, [entry])
  }
  const doubtful = new Set(
    [...alike.values()].filter(
      (entries) =>
        entries.length > 1 &&
        entries.some(({ rows }) => rows.length === 0) &&
        entries.some(({ rows }) => rows.length > 0)
    )
  )
  for (const stray of strays) {
    const entries = alike.get(looseIdentityOf(stray))
    if (entries === undefined) return wanted
    doubtful.add(entries)
  }
  return [...doubtful].flat()
}
