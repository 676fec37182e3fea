/** The schema tools of MySQL and MariaDB. */
import { columnSql } from "../../../../core/src/ddl/create.ts"
import type { ColumnDescription } from "../../../../core/src/ddl/description.ts"
import type { SchemaTools } from "../../../../core/src/ddl/tools.ts"
import { quoteTable } from "../../../../core/src/plan/names.ts"
import { alterInPlace } from "../../shared/alter.ts"
import { dialect } from "../dialect.ts"
import { inspect } from "./inspect.ts"
import { typeOf } from "./types.ts"

// MODIFY restates the whole column, and forgets whatever it leaves out.
const changeColumn = (before: ColumnDescription, after: ColumnDescription): ReadonlyArray<string> => {
  const collation = typeOf(after.type).kind === "text" ? (after.collation ?? before.collation) : undefined
  const type = collation === undefined ? after.type : `${after.type} ${collation}`
  const name = dialect.quote(after.name)
  const definition = after.autoIncrement
    ? `${name} ${type} NOT NULL AUTO_INCREMENT`
    : columnSql(dialect, { ...after, type })
  return [`MODIFY COLUMN ${definition}${after.extra ?? before.extra ?? ""}`]
}

// Locks belong to the server, not to a database, and their names are short.
const lockName = "concat('effect-tenon/', md5(coalesce(database(), '')))"

/** Reads and changes the schema of MySQL. */
export const tools: SchemaTools = {
  inspect,
  typeOf,
  migrations: {
    isTransactional: false,
    begin: "BEGIN",
    lock: { attempt: `SELECT get_lock(${lockName}, 0)`, release: `SELECT release_lock(${lockName})` },
    alter: alterInPlace(dialect, {
      dropForeignKey: (name) => `DROP FOREIGN KEY ${name}`,
      dropIndex: (table, { name }) => `DROP INDEX ${dialect.quote(name)} ON ${quoteTable(dialect, table)}`,
      changeColumn,
      pinsForeignKeys: true
    })
  }
}
