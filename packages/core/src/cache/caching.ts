/** The caches of one database: which reads go through them, and what each write outdates. */
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import type { SqlError } from "effect/sql/SqlError"
import type { Cells } from "../decode/reader.ts"
import type { Dialect } from "../Dialect.ts"
import type { Sources } from "../plan/draft.ts"
import type { Plan, Statement } from "../plan/plan.ts"
import type { Access } from "../run/connections.ts"
import { NeedsPrimary } from "../run/replicas.ts"
import type { Cache } from "./cache.ts"
import { Catalog, type Change } from "./catalog.ts"
import { CacheChoice, type Choice } from "./choice.ts"

// How long a change to the schema that another process made can go unnoticed.
const catalogMillis = 60_000

const printable = (parameter: unknown): string => {
  if (typeof parameter === "string") return JSON.stringify(parameter)
  return parameter instanceof Uint8Array
    ? `[${parameter.join()}]`
    : typeof parameter === "bigint"
      ? `${parameter}n`
      : String(parameter)
}

/** The caches that are attached to a database. */
export class Caching {
  private caches: ReadonlyArray<Cache> = []
  private catalog: Catalog | undefined
  private freshUntil = 0
  private generation = 0
  private prefixes = new WeakMap<Plan, string>()
  private readonly readCatalog: Effect.Effect<ReadonlyArray<Cells>, SqlError>
  private readonly server: string
  // A database in memory has no name that another process could share.
  private readonly instance = crypto.randomUUID()

  constructor({ borrow, attributes }: Access, { dependencies }: Dialect) {
    this.readCatalog = borrow((connection) => connection.executeValues(dependencies, []))
    this.server = JSON.stringify(attributes)
  }

  /** Whether any cache is attached. */
  get isOn(): boolean {
    return this.caches.length > 0
  }

  /** Starts using a cache. */
  attach(cache: Cache): Effect.Effect<void, SqlError> {
    return Effect.map(this.reload(), () => void (this.caches = [cache, ...this.caches]))
  }

  /** Stops using a cache. */
  detach(cache: Cache): void {
    this.caches = this.caches.filter((other) => other !== cache)
  }

  /** The rows of a statement outside any transaction: cached if they may be, and otherwise from `read`. */
  through<A extends ReadonlyArray<unknown>, E>(
    fiber: Fiber.Fiber<unknown, unknown>,
    statement: Statement,
    form: string,
    read: Effect.Effect<A, E>
  ): Effect.Effect<A, E> {
    const { plan, params, sources } = statement
    const choice = fiber.getRef(CacheChoice)
    if (choice === false || sources === undefined || plan.table === undefined || fiber.getRef(NeedsPrimary)) return read
    const { caches } = this
    const cache =
      caches.find(({ tables }) => tables?.has(plan.table!)) ??
      caches.find(({ tables }) => tables === undefined) ??
      (choice && caches[0])
    if (cache === undefined) return read
    return this.withCatalog((catalog) => {
      const tags = catalog && tagsRead(catalog, sources, choice)
      if (tags === undefined) return read
      const millis = choice?.millis ?? cache.timeToLive
      const key = `${this.prefixOf(catalog!, plan, sources)} ${form} ${millis} ${params.map(printable).join()}${sources.named.length > 0 || choice ? tags.join() : ""}`
      // Only the primary is sure to have every write that the versions have counted.
      return cache.through(key, tags, millis, Effect.provideService(read, NeedsPrimary, true)) as Effect.Effect<A, E>
    })
  }

  /** Outdates what some committed writes may have changed. */
  invalidate(changes: ReadonlyArray<Change>): Effect.Effect<void> {
    if (!this.isOn || changes.length === 0) return Effect.void
    const send = (tags: ReadonlyArray<string>): Effect.Effect<void> =>
      Effect.forEach(this.caches, (cache) => cache.invalidate(tags), { discard: true })
    if (changes.some(({ mayAlter }) => mayAlter)) this.forgetCatalog()
    const everything = [this.catalog!.everything]
    if (changes.some(({ tables }) => tables === undefined)) return send(everything)
    return this.withCatalog((catalog) =>
      send(catalog === undefined ? everything : [...new Set(changes.flatMap((change) => catalog.tagsOf(change)))])
    )
  }

  private forgetCatalog(): void {
    this.generation++
    this.freshUntil = 0
  }

  private reload(): Effect.Effect<Catalog, SqlError> {
    const { generation } = this
    return Effect.map(this.readCatalog, (rows) => {
      if (generation === this.generation) this.freshUntil = performance.now() + catalogMillis
      else if (this.catalog !== undefined) return new Catalog(rows)
      this.prefixes = new WeakMap()
      return (this.catalog = new Catalog(rows))
    })
  }

  private withCatalog<A, E>(use: (catalog: Catalog | undefined) => Effect.Effect<A, E>): Effect.Effect<A, E> {
    if (performance.now() < this.freshUntil) return use(this.catalog)
    // With age the only reason, one caller renews it while the others carry on.
    if (this.freshUntil > 0) this.freshUntil = performance.now() + catalogMillis
    return Effect.matchEffect(this.reload(), { onFailure: () => use(undefined), onSuccess: use })
  }

  // The kinds of the fields make an entry from an older shape of a model a miss.
  private prefixOf(catalog: Catalog, plan: Plan, { tables }: Sources): string {
    let prefix = this.prefixes.get(plan)
    if (prefix === undefined) {
      const shapes = tables.map(({ fields }) =>
        fields.map(({ key, kind, nullable }) => `${key}:${kind}${nullable ? "?" : ""}`).join()
      )
      prefix = JSON.stringify([this.server, catalog.identity ?? this.instance, shapes, plan.sql])
      this.prefixes.set(plan, prefix)
    }
    return prefix
  }
}

// The tags of everything that a statement reads, or `undefined` if that cannot be known.
const tagsRead = (
  catalog: Catalog,
  { tables, named, views, hasUnknownTables }: Sources,
  choice: Choice | undefined
): Array<string> | undefined => {
  const vouched = choice?.tables
  if (hasUnknownTables && vouched === undefined) return undefined
  const tags = [catalog.everything]
  for (const { name, schema } of [...tables, ...views.map((view) => ({ name: view, schema: undefined }))]) {
    if (catalog.isPlain(name, schema)) tags.push(catalog.tag(name))
    else if (vouched === undefined) return undefined
  }
  for (const name of [...named, ...(vouched ?? [])]) {
    if (!catalog.isPlain(name)) return undefined
    tags.push(catalog.tag(name))
  }
  return tags
}
