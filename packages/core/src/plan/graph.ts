/** Plans a query's includes: which are joined into its statement, which are counted there, and which load afterwards. */
import * as Schema from "effect/Schema"
import { isUnique } from "../model/uniqueKeys.ts"
import { type Include, isGrouped, isWindowed, type Spec, specOf } from "../query/spec.ts"
import { invalid, quoted } from "../refusals.ts"
import { type Link, linkOf } from "../relation/link.ts"
import { resultField } from "./aggregate.ts"
import type { Draft } from "./draft.ts"
import { orderClause, sortKeys } from "./order.ts"
import { correlated, countOf } from "./related.ts"
import { type Names, Scope } from "./scope.ts"
import { bodyOf, selectText } from "./select.ts"
import { rowsCondition, sourceOf, whereClause } from "./source.ts"
import { Term } from "./term.ts"
import { paired, pairsView, termsIn, View } from "./view.ts"

/** A relation of a level, with the query for its rows. */
export interface Branch {
  readonly link: Link
  readonly spec: Spec
}

/** One model's part of each row of a statement. */
export interface Level {
  readonly spec: Spec
  readonly names: Names
  /** The fields of its rows. */
  readonly terms: ReadonlyArray<Term>
  readonly counts: ReadonlyArray<Term>
  /** `present` is NULL where there is no related row. */
  readonly joined: ReadonlyArray<Branch & { readonly level: Level; readonly present: Term }>
  readonly later: ReadonlyArray<Branch & { readonly key: ReadonlyArray<Term> }>
}

/** What the levels of one statement add to it. */
export interface Graph {
  readonly root: Level
  /** With a space before it, or nothing. */
  readonly joins: string
  /** The keys of the to-many joins, which tell apart the results that share a row of the root. */
  readonly identity: ReadonlyArray<Term>
}

// A function that includes itself would never end.
const deepestInclude = 30

/** The query for the rows of a relation, as the include refined it. */
export const branchOf = (owner: Spec, { name, refine }: Pick<Include, "name" | "refine">): Branch => {
  const link = linkOf(owner.table, name)
  const all = specOf(link.target, undefined)
  const spec = refine === undefined ? all : refine(all)
  if (spec?.table !== link.target) {
    throw invalid(
      owner.table.modelName,
      "the function must give back the query that it is given, with steps added.",
      name
    )
  }
  if (isGrouped(spec) || spec.having.length > 0 || spec.lock !== undefined) {
    throw invalid(owner.table.modelName, "an included relation cannot be grouped, made distinct or locked.", name)
  }
  if (spec.refusal !== undefined) throw spec.refusal
  if (owner.depth >= deepestInclude)
    throw invalid(owner.table.modelName, `includes can nest at most ${deepestInclude} deep.`, name)
  const cached = owner.cached === false ? false : (spec.cached ?? owner.cached)
  return { link, spec: { ...spec, cached, depth: owner.depth + 1 } }
}

/** Plans a relation that loads later, and all below it, so that a mistake is refused before any statement is sent. */
export const rehearse = (outer: Draft, { spec }: Branch): void => {
  const draft = outer.fork(spec.table)
  draft.isRehearsal = true
  selectText(spec, bodyOf(draft, spec), "1")
}

interface Building {
  readonly rehearses: boolean
  joins: string
  readonly identity: Array<Term>
}

/** Plans the includes of a query whose own rows are `terms`. */
export const graphOf = (scope: Scope, spec: Spec, terms: ReadonlyArray<Term>): Graph => {
  const building: Building = { rehearses: spec.depth === 0 || scope.draft.isRehearsal, joins: "", identity: [] }
  const root = levelOf(building, scope, spec, terms)
  return { root, joins: building.joins, identity: building.identity }
}

const levelOf = (building: Building, names: Names, spec: Spec, terms: ReadonlyArray<Term>): Level => {
  const { modelName, byKey } = spec.table
  const counts: Array<Term> = []
  const joined: Array<Level["joined"][number]> = []
  const later: Array<Level["later"][number]> = []
  const taken = new Set<string>()
  for (const include of spec.includes) {
    const branch = branchOf(spec, include)
    const { link } = branch
    const property = include.mode === "count" ? `${link.name}Count` : link.name
    if (
      taken.size === taken.add(property).size ||
      byKey.has(property) ||
      property in (spec.table.model.prototype as object)
    ) {
      throw invalid(modelName, `the rows would have two properties called ${quoted(property)}.`)
    }
    if (include.mode === "count") {
      counts.push(
        new Term(names.draft.dialect, modelName, resultField(property, Schema.Int), countOf(names, link, branch.spec))
      )
    } else if (include.mode === "join" || (canJoin(branch) && names.draft.canReach(link.target))) {
      joined.push(join(building, names, branch, include.mode === "join"))
    } else {
      if (building.rehearses) rehearse(names.draft, branch)
      later.push({ ...branch, key: termsIn(names, link.from) })
    }
  }
  return { spec, names, terms, counts, joined, later }
}

// An outer join must give each parent exactly one row, and drop none.
const canJoin = ({ link, spec }: Branch): boolean =>
  !link.many &&
  !isWindowed(spec) &&
  !spec.includes.some(({ mode }) => mode === "join") &&
  (isSingle(link) ||
    (link.target.primaryKey.length > 0 &&
      spec.order.every(({ by }) => typeof by !== "string" || link.target.byKey.has(by))))

const isSingle = (link: Link): boolean => !link.many && isUnique(link.target, link.to)

const join = (building: Building, outer: Names, branch: Branch, inner: boolean): Level["joined"][number] => {
  const { link, spec } = branch
  const { draft } = outer
  if (inner && (isWindowed(spec) || spec.order.length > 0)) {
    throw invalid(
      link.owner.modelName,
      `a join has no order or limit of its own. Order the outer query by "${link.name}.field".`,
      link.name
    )
  }
  // One row has no order, but a mistake in it is still a mistake.
  if (spec.order.length > 0 && isSingle(link)) rehearse(draft, branch)
  const scope = new Scope(draft, link.target)
  const fields = spec.fields === undefined ? undefined : [...new Set(spec.fields)]
  if (fields?.length === 0) throw invalid(link.target.modelName, "select needs at least one field.")
  const exposed = new Set([...scope.columns.all, ...(fields ?? []).map((name) => scope.term(name))])
  const view = new View(scope, [...exposed], `FROM ${sourceOf(scope, spec)}${whereClause(rowsCondition(scope, spec))}`)

  let key = termsIn(outer, link.from)
  if (link.through !== undefined) {
    const pairs = pairsView(draft, link.through, "once")
    building.joins += ` JOIN ${pairs.sql} ON ${paired(termsIn(pairs, link.through.near), key)}`
    key = termsIn(pairs, link.through.far)
  }
  const own = termsIn(view, link.to)
  const needsChoice = !link.many && !isSingle(link) && link.target.primaryKey.length > 0
  building.joins += ` ${inner ? "" : "LEFT "}JOIN ${view.sql} ON ${needsChoice ? firstMatch(outer, view, branch) : paired(own, key)}`
  if (inner && !needsChoice && !isSingle(link)) {
    const { primaryKey, fields: all } = link.target
    building.identity.push(...termsIn(view, primaryKey.length > 0 ? primaryKey : all.filter((field) => field.ordered)))
  }
  const terms = (fields ?? link.target.fields.map((field) => field.key)).map((name) => view.term(name))
  return { ...branch, level: levelOf(building, view, spec, terms), present: own[0]! }
}

// Nothing says that only one row matches, so the first is chosen by a subquery.
const firstMatch = (outer: Names, view: View, { link, spec }: Branch): string => {
  const { scope, text } = correlated(outer, link, spec)
  const identity = termsIn(scope, link.target.primaryKey)
  const order = orderClause(outer.draft.dialect, sortKeys({ ...spec, ordered: true }, { names: scope, identity }))
  const list = (terms: ReadonlyArray<Term>): string => terms.map((term) => term.compared.sql).join(", ")
  return `(${list(termsIn(view, link.target.primaryKey))}) = (SELECT ${list(identity)} ${text}${order} LIMIT 1)`
}

const nullableTerms = new WeakMap<Term, Term>()

/** Looks up a field, a count such as `articlesCount`, or a joined field such as `author.name`. */
export const termAt = (level: Level, name: string): Term => {
  const { table, draft } = level.names
  if (typeof name !== "string" || table.byKey.has(name) || table.computed.has(name)) return level.names.term(name)
  const count = level.counts.find((term) => term.field.key === name)
  if (count !== undefined) return count
  const branch = level.joined.find(({ link }) => name.startsWith(`${link.name}.`))
  if (branch === undefined) return level.names.term(name)
  const term = termAt(branch.level, name.slice(branch.link.name.length + 1))
  // An outer join makes any column NULL.
  if (!nullableTerms.has(term))
    nullableTerms.set(term, new Term(draft.dialect, term.modelName, { ...term.field, nullable: true }, term.sql))
  return nullableTerms.get(term)!
}
