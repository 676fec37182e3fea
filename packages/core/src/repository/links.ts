/** Changes which rows are related. */
import * as Effect from "effect/Effect"
import { NotFound } from "../Errors.ts"
import type { Table } from "../model/table.ts"
import { isUnique } from "../model/uniqueKeys.ts"
import { Logical } from "../query/operators.ts"
import { readRows } from "../query/read.ts"
import { type Spec, specOf } from "../query/spec.ts"
import { deleteRows, updateRows } from "../query/write.ts"
import { attempt, checkOptions, invalid, isPlainRecord } from "../refusals.ts"
import { identityOf, type Key, keyIn, valuesOfKey } from "../relation/keys.ts"
import { type Link, linkOf, type Through } from "../relation/link.ts"
import { asRowOf } from "../relation/parents.ts"
import { RelatedTo } from "../relation/relatedTo.ts"
import type { Values } from "../write/input.ts"
import { latest } from "../write/readBack.ts"
import { notFound } from "../write/update.ts"
import { contextOf, type Outcome, type RepositoryContext } from "./context.ts"
import { insertMany } from "./inserts.ts"
import { checkHasKey, keyOf, storedKeyOf } from "./keys.ts"

/** What a call does with the rows that it is given, and with those that it is not. */
export type Change = "link" | "unlink" | "setRelated"

interface Job {
  readonly repository: RepositoryContext
  readonly link: Link
  readonly change: Change
  /** The owner as it is stored. */
  readonly owner: object
  /** The primary keys of the targets, each once. */
  readonly targets: ReadonlyArray<Key>
  readonly extra: Values
}

const among = (fields: Table["primaryKey"], keys: ReadonlyArray<Key>): RelatedTo => new RelatedTo({ to: fields }, keys)

const outside = (fields: Table["primaryKey"], keys: ReadonlyArray<Key>): object =>
  new Logical("not", [among(fields, keys)])

const distinct = (keys: ReadonlyArray<Key>): Array<Key> => [
  ...new Map(keys.map((key) => [identityOf(key), key])).values()
]

/** See `Repository.link`, `unlink` and `setRelated`. */
export const relink =
  (change: Change) =>
  (
    repository: RepositoryContext,
    keyOrRow: unknown,
    name: string,
    others: unknown,
    options?: { readonly through?: unknown }
  ): Outcome<void> =>
    attempt(() => {
      const { engine, table, all } = repository
      const link = linkOf(table, name)
      const { target } = link
      const refuse = (problem: string): never => {
        throw invalid(table.modelName, problem, name)
      }
      if (link.kind === "matching") refuse("a matching relation can only be read.")
      checkOptions(table.modelName, options, link.through === undefined || change === "unlink" ? [] : ["through"])
      const extra = options?.through ?? {}
      if (!isPlainRecord(extra)) return refuse("through is an object with further values for the join model.")
      checkHasKey(target)
      const list: ReadonlyArray<unknown> = others === null ? [] : Array.isArray(others) ? Array.from(others) : [others]
      const targets = distinct(
        list.map((other) => keyIn(target, target.primaryKey, asRowOf(target, other) ?? keyOf(target, other))!)
      )
      if (!link.many && targets.length > 1) refuse("this relation holds at most one row.")

      // Locking the owner makes concurrent changes to one relation take turns.
      const locked = readRows({
        ...all,
        filters: [storedKeyOf(table, keyOrRow)],
        lock: { mode: "update", options: undefined }
      })
      const changed = Effect.flatMap(locked, ([owner]) =>
        owner === undefined
          ? Effect.fail(notFound(table))
          : attempt(() => apply({ repository, link, change, owner, targets, extra }))
      )
      return Effect.asVoid(engine.atomically(table, changed))
    })

const apply = (job: Job): Outcome<unknown> => {
  const { link, owner } = job
  if (link.kind === "belongsTo") return changeParent(job)
  const key = keyIn(link.owner, link.from, owner)
  if (key === undefined)
    throw invalid(link.owner.modelName, "nothing can be related to a row whose key is null.", link.name)
  return link.through === undefined ? changeChildren(job, key) : changePairs(job, key, link.through)
}

// The targets as they are stored. To unlink one, it need not be visible, or even exist.
const storedTargets = ({ repository, link, change, targets }: Job): Outcome<ReadonlyArray<object>> => {
  const { target } = link
  const deleted = change === "unlink" ? "with" : "without"
  const found = readRows({
    ...latest(repository.engine, target),
    deleted,
    filters: [among(target.primaryKey, targets)]
  })
  return Effect.flatMap(found, (rows) => {
    if (change === "unlink" || rows.length >= targets.length) return Effect.succeed(rows)
    const message = `${target.modelName}: ${targets.length - rows.length} of the ${targets.length} rows to link do not exist.`
    return Effect.fail(new NotFound({ model: target.modelName, message }))
  })
}

const cleared = ({ link }: Job, table: Table, fields: Table["primaryKey"]): Values => {
  const nullable = fields.filter((field) => field.nullable)
  if (nullable.length > 0) return valuesOfKey(table, nullable, undefined)
  const problem = `${table.modelName}.${fields[0]!.key} cannot be null, so its row cannot be unlinked. Delete it, or link it elsewhere.`
  throw invalid(link.owner.modelName, problem, link.name)
}

const changeParent = (job: Job): Outcome<unknown> => {
  const { repository, link, change, owner } = job
  const self: Spec = { ...repository.all, filters: [storedKeyOf(link.owner, owner)] }
  return Effect.flatMap(storedTargets(job), ([parent]) =>
    attempt((): Outcome<unknown> => {
      const key = parent && keyIn(link.target, link.to, parent)
      const current = keyIn(link.owner, link.from, owner)
      const isCurrent = (key && identityOf(key)) === (current && identityOf(current))
      if (change === "unlink")
        return key !== undefined && isCurrent ? updateRows(self, cleared(job, link.owner, link.from)) : Effect.void
      if (isCurrent || (parent === undefined && change === "link")) return Effect.void
      return updateRows(
        self,
        key === undefined ? cleared(job, link.owner, link.from) : valuesOfKey(link.owner, link.from, key)
      )
    })
  )
}

const changeChildren = (job: Job, key: Key): Outcome<unknown> =>
  Effect.gen(function* () {
    const { repository, link, change, targets } = job
    const { target } = link
    const all = specOf(target, repository.engine)
    const isOwn = among(link.to, [key])
    yield* storedTargets(job)
    if (change !== "link" || (!link.many && targets.length > 0)) {
      const filters = [
        isOwn,
        change === "unlink" ? among(target.primaryKey, targets) : outside(target.primaryKey, targets)
      ]
      // Only if there is a row to unlink does it matter whether its foreign key can be null.
      const leaving = yield* readRows({
        ...latest(repository.engine, target),
        deleted: "without",
        filters,
        limit: { rows: 1 }
      })
      if (leaving.length > 0) yield* attempt(() => updateRows({ ...all, filters }, cleared(job, target, link.to)))
    }
    if (change === "unlink" || targets.length === 0) return
    const joining = [among(target.primaryKey, targets), outside(link.to, [key])]
    yield* attempt(() => updateRows({ ...all, filters: joining }, valuesOfKey(target, link.to, key)))
  })

const changePairs = (job: Job, key: Key, { table, near, far }: Through): Outcome<unknown> =>
  Effect.gen(function* () {
    const { repository, link, change, extra } = job
    const { engine } = repository
    const all = specOf(table, engine)
    const isOwn = among(near, [key])
    const keys = (yield* storedTargets(job)).flatMap((row) =>
      [keyIn(link.target, link.to, row)].filter((found) => found !== undefined)
    )
    if (change !== "link")
      yield* deleteRows({ ...all, filters: [isOwn, change === "unlink" ? among(far, keys) : outside(far, keys)] })
    if (change === "unlink" || keys.length === 0) return

    const filters = [isOwn, among(far, keys)]
    const { deletedAt } = table.roles
    const isUniquePair = isUnique(table, [...near, ...far])
    // A soft-deleted pair still holds its unique key, so it is brought back.
    if (deletedAt !== undefined && isUniquePair)
      yield* updateRows({ ...all, filters, deleted: "only" }, { ...extra, [deletedAt.key]: null })
    const pairs = yield* readRows({
      ...latest(engine, table),
      deleted: "without",
      filters,
      fields: far.map((field) => field.key)
    })
    const linked = new Set(pairs.map((pair) => identityOf(keyIn(table, far, pair)!)))
    yield* attempt(() => {
      const own = { ...extra, ...valuesOfKey(table, near, key) }
      const rows = keys
        .filter((other) => !linked.has(identityOf(other)))
        .map((other) => ({ ...own, ...valuesOfKey(table, far, other) }))
      return insertMany(contextOf(engine, table), rows)
    })
  })
