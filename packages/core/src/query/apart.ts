/** Follows a many-to-many whose join table is in another database than its target. */
import * as Effect from "effect/Effect"
import type { ReadError } from "../Errors.ts"
import { rowCount } from "../plan/select.ts"
import { attempt } from "../refusals.ts"
import { type Key, keyIn } from "../relation/keys.ts"
import type { Route } from "../relation/link.ts"
import type { Engine } from "../run/engine.ts"
import { readGroups } from "./assemble.ts"
import { fetchGroups, type Groups } from "./groups.ts"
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
    const pairSpec: Spec = { ...specOf(table, undefined), fields: far.map(({ key }) => key) }
    return Effect.flatMap(readGroups(engine, pairSpec, { to: near }, keys), (pairs) => {
      const farKeys = pairs.flat().map((pair) => keyIn(table, far, pair))
      return Effect.map(
        fetchGroups(engine, { ...spec, limit: undefined, offset: undefined }, { to }, farKeys),
        (found) => {
          let next = 0
          const share = ({ length }: ReadonlyArray<object>): Array<number> =>
            [...new Set(found.groups.slice(next, (next += length)).flat())].sort((a, b) => a - b).slice(start, end)
          return { ...found, groups: pairs.map(share) }
        }
      )
    })
  })
