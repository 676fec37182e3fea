/**
 * Every test in a filter other than equality.
 *
 * The logic has two values, as in JavaScript: a row matches or it does not. NULL equals `null` and nothing else, and is
 * neither less nor greater than anything. So `ne`, `notIn` and `not` match exactly the rows that their opposites miss.
 *
 * @example
 * ```ts
 * articles.find(Op.or({ views: Op.gte(100) }, { title: Op.contains("effect", { ignoreCase: true }) }))
 * ```
 */
import {
  Logical,
  type MatchOptions,
  Op,
  type Placement,
  RelationTest,
  type RelationTestOptions,
  type TextOp
} from "./query/operators.ts"
import type { Combined, Quantifier, Subquery } from "./query/types.ts"

export type { Combined, Logical, MatchOptions, Op, Quantifier, RelationTest, RelationTestOptions, TextOp }

/** Not equal. Rows with NULL match too. To leave them out, use `notIn([value, null])`. */
export const ne = <const T>(value: T): Op<T> => new Op({ _tag: "NotEqual", value })

/** Less than. */
export const lt = <const T extends {}>(value: T): Op<T> => new Op({ _tag: "Compare", operator: "<", value })

/** Less than or equal. */
export const lte = <const T extends {}>(value: T): Op<T> => new Op({ _tag: "Compare", operator: "<=", value })

/** Greater than. */
export const gt = <const T extends {}>(value: T): Op<T> => new Op({ _tag: "Compare", operator: ">", value })

/** Greater than or equal. */
export const gte = <const T extends {}>(value: T): Op<T> => new Op({ _tag: "Compare", operator: ">=", value })

/** From `low` to `high`, both included. */
export const between = <const Low extends {}, const High extends {}>(low: Low, high: High): Op<Low | High> =>
  new Op({ _tag: "Between", low, high })

const isIn = <const T>(values: ReadonlyArray<T> | Subquery<T>): Op<T> => new Op({ _tag: "In", values, negated: false })

export {
  /** Equal to one of a list of any length, or to a value of a query that selects one field. */
  isIn as in
}

/** The rows that `in` would not match. */
export const notIn = <const T>(values: ReadonlyArray<T> | Subquery<T>): Op<T> =>
  new Op({ _tag: "In", values, negated: true })

const match = (where: Placement, text: string, options: MatchOptions | undefined): TextOp =>
  new Op({ _tag: "Match", where, text, options }) as TextOp

/** Matches a pattern in which `%` is any text, `_` is any one character, and `\` makes the next character plain. */
export const like = (pattern: string, options?: MatchOptions): TextOp => match("like", pattern, options)

/** Holds the text. No character in it is special. */
export const contains = (text: string, options?: MatchOptions): TextOp => match("contains", text, options)

/** Starts with the text. No character in it is special. */
export const startsWith = (text: string, options?: MatchOptions): TextOp => match("startsWith", text, options)

/** Ends with the text. No character in it is special. */
export const endsWith = (text: string, options?: MatchOptions): TextOp => match("endsWith", text, options)

/** All of the filters match. With none, every row does. */
export const and = <const F extends ReadonlyArray<object>>(...filters: F): Combined<F[number]> =>
  new Logical("and", filters) as never

/** At least one of the filters matches. With none, no row does. */
export const or = <const F extends ReadonlyArray<object>>(...filters: F): Combined<F[number]> =>
  new Logical("or", filters) as never

/** None of the filters matches. */
export const not = <const F extends ReadonlyArray<object>>(...filters: F): Combined<F[number]> =>
  new Logical("not", filters) as never

/** Every row, on purpose. `Query.update` and `Query.delete` refuse a query with no filter, and take this one. */
export const all: Logical<never, never> = new Logical("all", [])

/**
 * At least one related row matches.
 *
 * @example
 * ```ts
 * authors.find({ articles: Op.some({ views: Op.gt(100) }) })
 * ```
 */
export const some: Quantifier = (...args) => new RelationTest("some", args) as never

/** No related row matches. */
export const none: Quantifier = (...args) => new RelationTest("none", args) as never

/** All the related rows match, which is so if there are none. */
export const every: Quantifier = (...args) => new RelationTest("every", args) as never
