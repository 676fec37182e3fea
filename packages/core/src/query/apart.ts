/** Follows a many-to-many whose join table is in another database than its target. */
import * as Effect from "effect/Effect"
import type { ReadError } from "../Errors.ts"
import { rowCount } from "../plan/select.ts"
import { attempt } from "../refusals.ts"
import { type Key, keyIn } from "../relation/keys.ts"
import type { Route } from "../relation/link.ts"
import { RelatedTo } from "../relation/relatedTo.ts"
import type { Engine } from "../run/engine.ts"
import { readGroups } from "./assemble.ts"
import { fetchGroups, type Groups } from "./groups.ts"
import { fetch, planRows } from "./read.ts"
import { type Spec, specOf } from "./spec.ts"

/** Whether a route cannot be followed in one statement on the database of its target. */
export const isApart = (engine: Engine, { through }: Route): boolean =>
  through !== undefined && engine.homeOf(through.table) !== engine

/** Reads the pairs, then all their targets in the query's order, and gives each key its share. */
export const fetchApart = (
  engine: Engine,
  spec: Spec,
  { to, through }: Route,
  keys: ReadonlyArray<Key | undefined>
): Effect.Effect<Groups, ReadError> =>
  attempt(() => {
    const { table, near, far } = through!
    const start = spec.offset === undefined ? 0 : rowCount(spec, "offset", spec.offset)
    const end = spec.limit === undefined ? undefined : start + rowCount(spec, "limit", spec.limit)
    const pairSpec: Spec = { ...specOf(table, undefined), fields: far.map(({ key }) => key), cached: spec.cached }
    return Effect.flatMap(readGroups(engine, pairSpec, { to: near }, keys), (pairs) => {
      const farKeys = pairs.map((own) => own.map((pair) => keyIn(table, far, pair)))
      const whole = { ...spec, limit: undefined, offset: undefined }
      return Effect.flatMap(fetchGroups(engine, whole, { to }, farKeys.flat()), (found) => {
        if (found.isSplit) return fetchEach(engine, spec, { to }, farKeys)
        let next = 0
        const share = ({ length }: ReadonlyArray<unknown>): Array<number> =>
          [...new Set(found.groups.slice(next, (next += length)).flat())].sort((a, b) => a - b).slice(start, end)
        return Effect.succeed(narrowed(found, farKeys.map(share)))
      })
    })
  })

// A row that is past every limit is not decoded, and nothing is included with it.
const narrowed = (found: Groups, groups: Groups["groups"]): Groups => {
  const positions = new Map([...new Set(groups.flat())].map((old, index) => [old, index]))
  return {
    ...found,
    cells: Array.from(positions.keys(), (old) => found.cells[old]!),
    groups: groups.map((group) => group.map((old) => positions.get(old)!))
  }
}

// Only the engine can order rows, so where they did not fit one statement, each owner's get one.
const fetchEach = (
  engine: Engine,
  spec: Spec,
  route: Route,
  keyLists: ReadonlyArray<ReadonlyArray<Key | undefined>>
): Effect.Effect<Groups, ReadError> =>
  attempt(() => {
    const plans = keyLists.map((keys) =>
      planRows(engine, {
        ...spec,
        filters: [
          new RelatedTo(
            route,
            keys.filter((key) => key !== undefined)
          ),
          ...spec.filters
        ]
      })
    )
    return Effect.map(
      Effect.forEach(plans, ({ statement }) => fetch(engine, statement)),
      (found) => {
        let next = 0
        const groups = found.map((rows) => rows.map(() => next++))
        return { layout: plans[0]!.layout, cells: found.flat(), groups, isSplit: true }
      }
    )
  })
