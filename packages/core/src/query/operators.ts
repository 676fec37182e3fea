/** The values that `Op` makes. They are instances, so that parsed JSON cannot pass for one. */

/** A test of one field. */
export type Test =
  | { readonly _tag: "Compare"; readonly operator: "<" | "<=" | ">" | ">="; readonly value: unknown }
  | { readonly _tag: "NotEqual"; readonly value: unknown }
  | { readonly _tag: "Between"; readonly low: unknown; readonly high: unknown }
  | { readonly _tag: "In"; readonly values: unknown; readonly negated: boolean }
  | {
      readonly _tag: "Match"
      readonly where: Placement
      readonly text: unknown
      readonly options: MatchOptions | undefined
    }

/** Where text must stand in a field. With `like` it is a pattern for the whole. */
export type Placement = "like" | "contains" | "startsWith" | "endsWith"

/** How text is matched. */
export interface MatchOptions {
  /** Matches upper and lower case alike, in any alphabet. By default case matters, on every backend. */
  readonly ignoreCase?: boolean
}

/** A test of a field whose values are `T`. */
export class Op<out T> {
  declare readonly "~tenon/operand": T
  /** @internal */
  readonly test: Test
  /** @internal */
  constructor(test: Test) {
    this.test = test
  }
}

/** A match of text, which fits any text field, branded or not. */
export interface TextOp extends Op<unknown> {
  readonly "~tenon/text": true
}

/** Filters joined by logic. `Names` are the fields that they mention, and `Filters` the objects that mention them. */
export class Logical<out Names, out Filters> {
  declare readonly "~tenon/names": Names
  declare readonly "~tenon/filters": Filters
  /** @internal */
  readonly connective: "and" | "or" | "not" | "all"
  /** @internal */
  readonly filters: ReadonlyArray<unknown>
  /** @internal */
  constructor(connective: "and" | "or" | "not" | "all", filters: ReadonlyArray<unknown>) {
    this.connective = connective
    this.filters = filters
  }
}

/** Tenon's own filter: the fields equal those of one of the records, none of which has a null there. */
export class KeysIn {
  readonly fields: ReadonlyArray<{ readonly key: string }>
  readonly records: ReadonlyArray<object>
  constructor(fields: ReadonlyArray<{ readonly key: string }>, records: ReadonlyArray<object>) {
    this.fields = fields
    this.records = records
  }
}
