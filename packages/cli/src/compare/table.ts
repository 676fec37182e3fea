/** Compares one table with its model, and works out what it must become. */
import * as Effect from "effect/Effect"
import type {
  CheckDescription,
  ColumnDescription,
  ForeignKeyDescription,
  IndexDescription,
  TableDescription
} from "../../../core/src/ddl/description.ts"
import { constraintName } from "../../../core/src/model/naming.ts"
import { quoteTable } from "../../../core/src/plan/names.ts"
import type { Session } from "../session.ts"
import { isWidening, liveInfo, typeFits } from "./columnTypes.ts"
import { constantIn, constantKey, looseSql, mentions } from "./expressions.ts"

/** One way in which a database is not what its models say. */
export interface Difference {
  readonly table: string
  readonly message: string
  /** `destructive` if making the change drops or narrows something, and `manual` if no migration is generated for it. */
  readonly risk: "safe" | "destructive" | "manual"
}

/** What is left alone, and what Tenon made. */
export interface Ownership {
  /** Whether the user asked to leave a column, an index or a constraint of this name alone. */
  readonly isKept: (name: string) => boolean
  /** Whether an index or a foreign key has the name that Tenon would give it, and so came from a model. */
  readonly isOwn: (name: string) => boolean
}

/** The names in a table that are Tenon's own. */
export const ownNames = ({ name: table, indexes, foreignKeys }: TableDescription): Array<string> =>
  [...indexes, ...foreignKeys]
    .filter(({ name, columns }) =>
      ["key", "idx", "cmp", "fkey"].some((suffix) => name === constraintName(table, columns, suffix))
    )
    .map(({ name }) => name)

const same = (a: ReadonlyArray<string>, b: ReadonlyArray<string>): boolean => JSON.stringify(a) === JSON.stringify(b)

/** The comparison of one table. Parts that need no change are the same objects before and after. */
export class TableComparison {
  readonly differences: Array<Difference> = []
  private readonly session: Session
  private readonly wanted: TableDescription
  private readonly live: TableDescription
  private readonly ownership: Ownership
  private dropped: ReadonlyArray<string> = []

  constructor(session: Session, wanted: TableDescription, live: TableDescription, ownership: Ownership) {
    this.session = session
    this.wanted = wanted
    this.live = live
    this.ownership = ownership
  }

  /** The live table with the model's changes made. */
  readonly after: Effect.Effect<TableDescription> = Effect.gen({ self: this }, function* () {
    const { wanted, live } = this
    if (!same(wanted.primaryKey.toSorted(), live.primaryKey.toSorted())) {
      this.note(
        "manual",
        `the primary key is (${live.primaryKey.join(", ")}), and the model's is (${wanted.primaryKey.join(", ")})`
      )
    }
    const columns = yield* this.columns()
    const foreignKeys = this.foreignKeys()
    const indexes = yield* this.indexes(foreignKeys)
    return { ...live, source: undefined, columns, foreignKeys, indexes, checks: yield* this.checks() }
  })

  private note(risk: Difference["risk"], message: string): void {
    this.differences.push({ table: this.live.name, message, risk })
  }

  private sameSql(a: string | undefined, b: string | undefined): Effect.Effect<boolean> {
    const { dialect, tools, ask } = this.session
    if (a === undefined || b === undefined) return Effect.succeed(a === b)
    const byText = looseSql(dialect, a) === looseSql(dialect, b)
    if (a === b || tools.normalise === undefined) return Effect.succeed(byText)
    const normal = (sql: string): ReturnType<typeof ask> => ask(tools.normalise!(quoteTable(dialect, this.live), sql))
    // An expression over a column that does not exist yet cannot be the present one.
    return Effect.orElseSucceed(
      Effect.zipWith(normal(a), normal(b), (x, y) => byText || JSON.stringify(x) === JSON.stringify(y)),
      () => byText
    )
  }

  private sameDefault(wanted: ColumnDescription, live: ColumnDescription): Effect.Effect<boolean> {
    if (wanted.autoIncrement) return Effect.succeed(true)
    const [a, b] = [wanted, live].map((column) =>
      column.default === undefined ? undefined : constantIn(this.session.dialect, column.default)
    )
    if (a === undefined || b === undefined) return this.sameSql(wanted.default, live.default)
    return Effect.succeed(constantKey(a, wanted.info!.kind) === constantKey(b, wanted.info!.kind))
  }

  private columns(): Effect.Effect<Array<ColumnDescription>> {
    const { wanted, live, ownership } = this
    const extra = live.columns.filter(
      ({ name }) => !wanted.columns.some((column) => column.name === name) && !ownership.isKept(name)
    )
    const added = wanted.columns.filter(({ name }) => !live.columns.some((column) => column.name === name))
    this.dropped = extra.map(({ name }) => name)
    for (const { name } of extra) this.note("destructive", `the column ${name} is not in the model`)
    for (const column of added) {
      const isFilled = column.nullable || column.default !== undefined || column.generated !== undefined
      this.note(
        isFilled ? "safe" : "destructive",
        `the column ${column.name} is missing${isFilled ? "" : ", and has no default for the rows that exist"}`
      )
    }
    const kept = live.columns.filter((column) => !extra.includes(column))
    return Effect.map(
      Effect.forEach(kept, (column) => this.column(column)),
      (changed) => [...changed, ...added]
    )
  }

  private column(live: ColumnDescription): Effect.Effect<ColumnDescription> {
    const { tools } = this.session
    const wanted = this.wanted.columns.find(({ name }) => name === live.name)
    if (wanted === undefined) return Effect.succeed(live)
    return Effect.gen({ self: this }, function* () {
      const subject = `the column ${live.name}`
      let after = live
      if (!typeFits(tools, wanted, live)) {
        const info = { ...tools.typeOf(wanted.type), isSpecial: wanted.info!.isSpecial }
        this.note(
          isWidening(liveInfo(tools, live), info) ? "safe" : "destructive",
          `${subject} is ${live.type}, and the model's is ${info.name}`
        )
        after = {
          ...after,
          type: wanted.type,
          info,
          default: wanted.default ?? (live.autoIncrement ? live.default : undefined)
        }
      }
      if (wanted.autoIncrement && !live.autoIncrement)
        this.note("manual", `${subject} is not generated by the database`)
      // A model that only reads a column need not know how the database makes it.
      if (wanted.isMadeElsewhere === true) return after
      if (wanted.nullable !== live.nullable && wanted.generated === undefined) {
        this.note(
          wanted.nullable ? "safe" : "destructive",
          `${subject} ${live.nullable ? "allows NULL, and the model does not" : "forbids NULL, and the model allows it"}`
        )
        after = { ...after, nullable: wanted.nullable }
      }
      if (!(yield* this.sameDefault(wanted, live))) {
        this.note(
          "safe",
          `${subject} has the default ${live.default ?? "of none"}, and the model's is ${wanted.default ?? "none"}`
        )
        after = { ...after, default: wanted.default }
      }
      if (!(yield* this.sameSql(wanted.generated, live.generated))) {
        this.note(
          wanted.generated !== undefined && live.generated !== undefined ? "safe" : "manual",
          `${subject} is not generated as the model says`
        )
        after = { ...after, generated: wanted.generated }
      }
      return after
    })
  }

  // What no model describes stays, unless Tenon made it or its column is going.
  private survivors<Part extends IndexDescription | ForeignKeyDescription>(
    what: string,
    parts: ReadonlyArray<Part>,
    isImplied: (part: Part) => boolean
  ): Array<Part> {
    return parts.filter((part) => {
      const sql =
        "parts" in part
          ? [...part.parts, part.where ?? "", part.columns.length === 0 ? (part.source ?? "") : ""].join(" ")
          : ""
      if (this.dropped.some((name) => part.columns.includes(name) || mentions(this.session.dialect, sql, name)))
        return false
      if (!this.ownership.isOwn(part.name) || this.ownership.isKept(part.name) || isImplied(part)) return true
      this.note("destructive", `the ${what} ${part.name} is not in the model`)
      return false
    })
  }

  private foreignKeys(): Array<ForeignKeyDescription> {
    const unmatched = new Set(this.live.foreignKeys)
    const pairs = ({ columns, references }: ForeignKeyDescription): Array<string> =>
      columns.map((name, index) => JSON.stringify([name, references[index]])).sort()
    const described = this.wanted.foreignKeys.map((key) => {
      const found = [...unmatched].find(
        (other) => other.parent.name === key.parent.name && same(pairs(other), pairs(key))
      )
      const subject = `the foreign key (${key.columns.join(", ")}) to ${key.parent.name}`
      if (found === undefined) return (this.note("safe", `${subject} is missing`), key)
      unmatched.delete(found)
      const name = this.ownership.isOwn(found.name) ? key.name : found.name
      if (found.onDelete === key.onDelete) return name === found.name ? found : { ...found, name }
      this.note("safe", `${subject} has onDelete ${found.onDelete}, and the model's is ${key.onDelete}`)
      return { ...found, name, onDelete: key.onDelete, extra: found.extra?.replace(/ ON DELETE (?:SET \w+|\w+)/, "") }
    })
    return [...described, ...this.survivors("foreign key", [...unmatched], () => false)]
  }

  private indexes(foreignKeys: ReadonlyArray<ForeignKeyDescription>): Effect.Effect<Array<IndexDescription>> {
    return Effect.gen({ self: this }, function* () {
      const unmatched = new Set(this.live.indexes)
      const described: Array<IndexDescription> = []
      const isBeingChanged = this.differences.length > 0
      for (const index of this.wanted.indexes) {
        const alike = [...unmatched].filter(
          (other) => other.unique === index.unique && same(other.columns, index.columns)
        )
        const matching = yield* Effect.filter(alike, (other) => this.sameSql(other.where, index.where))
        const found = matching.find(({ name }) => name === index.name) ?? matching[0]
        const namesake = [...unmatched].find(({ name }) => name === index.name)
        if (found !== undefined) {
          unmatched.delete(found)
          // After a rename, it takes the name by which it will be known as Tenon's again.
          described.push(
            this.ownership.isOwn(found.name) && found.name !== index.name && !ownNames(this.live).includes(found.name)
              ? index
              : found
          )
        } else if (index.implied !== true || isBeingChanged || this.differences.length > 0) {
          if (index.implied !== true)
            this.note(
              "safe",
              `the ${index.unique ? "unique " : ""}index on (${index.columns.join(", ")}) ${namesake ? "differs" : "is missing"}`
            )
          if (namesake !== undefined) unmatched.delete(namesake)
          described.push(index)
        }
      }
      const servesForeignKey = ({ columns, unique }: IndexDescription): boolean =>
        !unique && foreignKeys.some((key) => same(key.columns, columns))
      return [...described, ...this.survivors("index", [...unmatched], servesForeignKey)]
    })
  }

  private checks(): Effect.Effect<Array<CheckDescription>> {
    return Effect.gen({ self: this }, function* () {
      const { wanted, live } = this
      const described: Array<CheckDescription> = []
      for (const check of wanted.checks) {
        const found = live.checks.find(({ name }) => name === check.name)
        const isSame = found !== undefined && (yield* this.sameSql(found.sql, check.sql))
        if (!isSame) this.note("safe", `the check ${check.name} ${found === undefined ? "is missing" : "differs"}`)
        described.push(isSame ? found : check)
      }
      const stays = ({ name, sql }: CheckDescription): boolean =>
        !wanted.checks.some((check) => check.name === name) &&
        !this.dropped.some((column) => mentions(this.session.dialect, sql, column))
      return [...described, ...live.checks.filter(stays)]
    })
  }
}
