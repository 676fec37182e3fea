/** The schema tools of PostgreSQL. */
import { columnSql, isConstraint } from "../../../../core/src/ddl/create.ts"
import type { ColumnDescription } from "../../../../core/src/ddl/description.ts"
import type { SchemaTools } from "../../../../core/src/ddl/tools.ts"
import { quoteTable } from "../../../../core/src/plan/names.ts"
import { alterInPlace } from "../../shared/alter.ts"
import { dialect } from "../dialect.ts"
import { inspect } from "./inspect.ts"
import { typeOf } from "./types.ts"

const collated = ({ type, collation, info }: ColumnDescription): string =>
  collation === undefined || (info ?? typeOf(type)).kind !== "text" || /\sCOLLATE\s/i.test(type)
    ? type
    : `${type} ${collation}`

// A cast to a type with a length would cut text short in silence, and an assignment refuses to. So the cast stops at text.
const retyping = (name: string, before: ColumnDescription, after: ColumnDescription): string => {
  const [from, to] = [before.info ?? typeOf(before.type), after.info ?? typeOf(after.type)]
  const bare = after.type.replace(/\s+COLLATE\s+.*$/is, "")
  const isNumber = ({ kind }: typeof from): boolean => ["int", "bigint", "float", "decimal"].includes(kind ?? "")
  const isAssignable =
    to.isSpecial !== true && from.isSpecial !== true && (from.kind === to.kind || (isNumber(from) && isNumber(to)))
  const unbounded = bare.replace(/^\s*(?:varchar|char(?:acter)?(?:\s+varying)?)\s*\(\s*\d+\s*\)/i, "text")
  const using = isAssignable ? "" : ` USING ${name}::text${unbounded === "text" ? "" : `::${unbounded}`}`
  const keepsCollation = from.kind === "text" && to.kind === "text" && to.isSpecial !== true
  return `TYPE ${collated(keepsCollation ? { ...after, type: bare, collation: before.collation } : after)}${using}`
}

const changeColumn = (before: ColumnDescription, after: ColumnDescription): ReadonlyArray<string> => {
  const name = dialect.quote(after.name)
  const isRetyped = before.type !== after.type
  const resetsDefault = !after.autoIncrement && (isRetyped || before.default !== after.default)
  const steps = [
    ...(resetsDefault && before.default !== undefined ? ["DROP DEFAULT"] : []),
    ...(isRetyped ? [retyping(name, before, after)] : []),
    ...(resetsDefault && after.default !== undefined ? [`SET DEFAULT (${after.default})`] : []),
    ...(before.nullable === after.nullable ? [] : [`${after.nullable ? "DROP" : "SET"} NOT NULL`])
  ]
  return steps.map((step) => `ALTER COLUMN ${name} ${step}`)
}

const lockKey = "hashtextextended('effect-tenon/migrations', 0)"

/** Reads and changes the schema of PostgreSQL. */
export const tools: SchemaTools = {
  inspect,
  ownSchema: "SELECT current_schema()::text",
  typeOf,
  // The server rewrites BETWEEN, IN and casts, and its plan shows how.
  // The table is stood in for, since a rename may not have happened yet.
  normalise: (ask, { columns }, expression) =>
    ask(
      `EXPLAIN (VERBOSE, COSTS OFF) SELECT (${expression}) FROM json_to_record('{}') AS subject (${columns.map(({ name, type }) => `${dialect.quote(name)} ${type}`).join(", ")})`
    ),
  migrations: {
    isTransactional: true,
    begin: "BEGIN",
    lock: { attempt: `SELECT pg_try_advisory_lock(${lockKey})`, release: `SELECT pg_advisory_unlock(${lockKey})` },
    alter: alterInPlace(dialect, {
      dropForeignKey: (name) => `DROP CONSTRAINT ${name}`,
      dropIndex: (table, index) =>
        isConstraint(index) && index.source === undefined
          ? `ALTER TABLE ${quoteTable(dialect, table)} DROP CONSTRAINT ${dialect.quote(index.name)}`
          : `DROP INDEX ${quoteTable(dialect, { name: index.name, schema: table.schema })}`,
      changeColumn,
      column: (column) => columnSql(dialect, { ...column, type: collated(column) }),
      pinsForeignKeys: false
    })
  }
}
