/** The filter behind `related`, and behind anything else that picks rows by keys. */
import type { Key } from "./keys.ts"
import type { Route } from "./link.ts"

/** Matches the rows that a route leads to from any of the keys. */
export class RelatedTo {
  readonly route: Route
  readonly keys: ReadonlyArray<Key>
  constructor(route: Route, keys: ReadonlyArray<Key>) {
    this.route = route
    this.keys = keys
  }
}
