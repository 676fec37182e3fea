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

/** Which related rows a test looks at. */
export interface RelationTestOptions {
  /** Counts soft-deleted rows too. */
  readonly withDeleted?: boolean
}

/** A test of the rows of a relation. `Names` and `Filters` are as in `Logical`. */
export class RelationTest<out Names, out Filters> {
  declare readonly "~tenon/relatedNames": Names
  declare readonly "~tenon/relatedFilters": Filters
  /** @internal */
  readonly quantifier: "some" | "none" | "every"
  /** @internal */
  readonly filters: ReadonlyArray<unknown>
  /** @internal */
  readonly options: RelationTestOptions | undefined
  /** @internal */
  constructor(quantifier: "some" | "none" | "every", args: ReadonlyArray<unknown>) {
    this.quantifier = quantifier
    this.filters = args.slice(0, 1)
    this.options = args[1] as RelationTestOptions | undefined
  }
}
