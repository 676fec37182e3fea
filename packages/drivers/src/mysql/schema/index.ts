/** The schema tools of MySQL and MariaDB. */
import * as Effect from "effect/Effect"
import { columnSql } from "../../../../core/src/ddl/create.ts"
import type { ColumnDescription, TableDescription } from "../../../../core/src/ddl/description.ts"
import type { SchemaTools } from "../../../../core/src/ddl/tools.ts"
import { quoteTable } from "../../../../core/src/plan/names.ts"
import { alterInPlace } from "../../shared/alter.ts"
import { dialect } from "../dialect.ts"
import { withExactDefaults } from "./defaults.ts"
import { inspect } from "./inspect.ts"
import { typeOf } from "./types.ts"

const columnOf = (column: ColumnDescription): string => {
  const isCollated =
    column.collation !== undefined &&
    typeOf(column.type).kind === "text" &&
    !/\s(?:collate|character set)\s/i.test(column.type)
  const type = isCollated ? `${column.type} ${column.collation}` : column.type
  const definition = column.autoIncrement
    ? `${dialect.quote(column.name)} ${type} NOT NULL AUTO_INCREMENT`
    : columnSql(dialect, { ...column, type })
  return definition + (column.extra ?? "")
}

const alter = alterInPlace(dialect, {
  dropForeignKey: (name) => `DROP FOREIGN KEY ${name}`,
  dropIndex: (table, { name }) => `DROP INDEX ${dialect.quote(name)} ON ${quoteTable(dialect, table)}`,
  // MODIFY restates the whole column, and forgets whatever it leaves out.
  changeColumn: (_, after) => [`MODIFY COLUMN ${columnOf(after)}`],
  column: columnOf,
  pinsForeignKeys: true
})

// In MariaDB a check that was written beside a column is part of the column.
const withChecksInColumns = (
  table: TableDescription | undefined,
  other: TableDescription | undefined
): TableDescription | undefined => {
  if (table === undefined || other === undefined) return table
  const columns = table.columns.map((column) => {
    const [own, others] = [table, other].map(({ checks }) => checks.find((check) => check.column === column.name))
    if (own === others && other.columns.includes(column)) return column
    return { ...column, extra: `${column.extra ?? ""}${own === undefined ? "" : ` CHECK (${own.sql})`}` }
  })
  return { ...table, columns, checks: table.checks.filter(({ column }) => column === undefined) }
}

// Locks belong to the server, not to a database, and their names are short.
const lockName = "concat('effect-tenon/', md5(coalesce(database(), '')))"

/** Reads and changes the schema of MySQL. */
export const tools: SchemaTools = {
  inspect: (ask, schemas) =>
    Effect.flatMap(
      inspect(ask, schemas),
      Effect.forEach((table) => withExactDefaults(ask, table))
    ),
  ownSchema: "SELECT database()",
  typeOf,
  // The server tells in a note how it has rewritten a query.
  normalise: (ask, table, expression) =>
    Effect.andThen(
      ask(`EXPLAIN /*M! EXTENDED */ SELECT (${expression}) AS subject FROM ${quoteTable(dialect, table)}`),
      ask("SHOW WARNINGS")
    ),
  migrations: {
    isTransactional: false,
    begin: "BEGIN",
    lock: { attempt: `SELECT get_lock(${lockName}, 0)`, release: `SELECT release_lock(${lockName})` },
    alter: (alterations, others) =>
      alter(
        alterations.map(({ before, after }) => ({
          before: withChecksInColumns(before, after),
          after: withChecksInColumns(after, before)
        })),
        others
      )
  }
}
