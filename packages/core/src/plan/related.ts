/** The conditions and subqueries that reach across a relation. */
import { Op, RelationTest } from "../query/operators.ts"
import { isGrouped, isWindowed, type Spec, specOf } from "../query/spec.ts"
import { checkOptions, invalid } from "../refusals.ts"
import { asKindOf, type Key, keyIn } from "../relation/keys.ts"
import type { Link } from "../relation/link.ts"
import { asRowOf } from "../relation/parents.ts"
import type { RelatedTo } from "../relation/relatedTo.ts"
import type { Draft } from "./draft.ts"
import { conditionOf, negated, never } from "./filter.ts"
import { type Names, Scope } from "./scope.ts"
import { rowsCondition, sourceOf } from "./source.ts"
import type { Term } from "./term.ts"
import { approach, paired, pairsView, termsIn } from "./view.ts"

/** The condition that the terms equal one of the keys. */
export const amongKeys = (draft: Draft, terms: ReadonlyArray<Term>, keys: ReadonlyArray<Key>): string => {
  const rows = keys.map((key) => terms.map((term, index) => term.parameter(asKindOf(term.field, key[index]!))))
  if (rows.length === 0) return never
  if (rows.length > 1)
    return draft.dialect.inList(
      terms.map((term) => term.compared),
      rows,
      draft.bind
    )
  return terms.map((term, index) => `${term.compared.sql} = ${term.bind(draft, rows[0]![index])}`).join(" AND ")
}

/** The condition that a row is one of those that a key leads to. */
export const relatedToCondition = (names: Names, { route, keys }: RelatedTo): string => {
  const { draft } = names
  const own = termsIn(names, route.to)
  if (route.through === undefined) return amongKeys(draft, own, keys)
  const pairs = pairsView(draft, route.through, (near) => amongKeys(draft, near, keys))
  const list = (terms: ReadonlyArray<Term>): string => terms.map((term) => term.compared.sql).join(", ")
  return `(${list(own)}) IN (SELECT ${list(termsIn(pairs, route.through.far))} FROM ${pairs.sql})`
}

/** The rows that a relation leads to from the current row of `outer`: the scope, and the SQL from FROM to WHERE. */
export const correlated = (outer: Names, link: Link, spec: Spec): { readonly scope: Scope; readonly text: string } => {
  const scope = new Scope(outer.draft, link.target, outer)
  const { join, key } = approach(scope, link)
  const conditions = [paired(key, termsIn(outer, link.from)), rowsCondition(scope, spec)].filter(Boolean)
  return { scope, text: `FROM ${sourceOf(scope, spec)}${join} WHERE ${conditions.join(" AND ")}` }
}

/** The subquery that counts related rows. */
export const countOf = (outer: Names, link: Link, spec: Spec): string => {
  if (isGrouped(spec) || isWindowed(spec) || spec.includes.length > 0 || spec.lock !== undefined) {
    throw invalid(link.owner.modelName, "includeCount can only filter the rows that it counts.", link.name)
  }
  return `(SELECT count(*) ${correlated(outer, link, spec).text})`
}

const quantified = (
  outer: Names,
  link: Link,
  { quantifier, filters, options }: RelationTest<unknown, unknown>
): string => {
  checkOptions(link.owner.modelName, options, ["withDeleted"])
  const all: Spec = { ...specOf(link.target, undefined), deleted: options?.withDeleted === true ? "with" : "without" }
  const { scope, text } = correlated(outer, link, all)
  const condition = conditionOf(scope, filters)
  const wanted = quantifier === "every" ? (condition === undefined ? never : negated(condition)) : condition
  return `${quantifier === "some" ? "" : "NOT "}EXISTS (SELECT 1 ${text}${wanted === undefined ? "" : ` AND ${wanted}`})`
}

// A row stands for its key, and null for no row.
const amongRows = (names: Names, link: Link, values: ReadonlyArray<unknown>): string => {
  const { draft } = names
  const { target } = link
  const isParent = link.kind === "belongsTo"
  const fields = isParent ? link.to : target.primaryKey
  const keys = values.flatMap((value) => {
    if (value === null) return []
    const row = asRowOf(target, value)
    if (row !== undefined && fields.length > 0) return [keyIn(target, fields, row)].filter((key) => key !== undefined)
    throw invalid(
      link.owner.modelName,
      `expected a row of ${target.modelName} with its key, null, Op.some, Op.none or Op.every.`,
      link.name
    )
  })
  const exists = (narrow: boolean): string => {
    const { scope, text } = correlated(names, link, specOf(target, undefined))
    return `EXISTS (SELECT 1 ${text}${narrow ? ` AND ${amongKeys(draft, termsIn(scope, fields), keys)}` : ""})`
  }
  const own = termsIn(names, link.from)
  const listed = keys.length === 0 ? [] : [isParent ? amongKeys(draft, own, keys) : exists(true)]
  const missing = !values.includes(null)
    ? []
    : isParent
      ? own.map((term) => `${term.sql} IS NULL`)
      : [`NOT ${exists(false)}`]
  return `(${[...listed, ...missing].join(" OR ") || never})`
}

/** The condition for an entry of a filter that names a relation. */
export const relationCondition = (names: Names, link: Link, value: unknown): string => {
  if (value instanceof RelationTest) return quantified(names, link, value)
  if (value instanceof Op) {
    const { test } = value
    if (test._tag === "NotEqual") return negated(amongRows(names, link, [test.value]))
    if (test._tag === "In" && Array.isArray(test.values)) {
      const condition = amongRows(names, link, Array.from(test.values))
      return test.negated ? negated(condition) : condition
    }
  }
  return amongRows(names, link, [value])
}
