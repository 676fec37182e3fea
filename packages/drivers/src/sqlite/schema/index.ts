/** The schema tools of SQLite. */
import type { SchemaTools } from "../../../../core/src/ddl/tools.ts"
import { alter } from "./alter.ts"
import { inspect, typeOf } from "./inspect.ts"

/** Reads and changes the schema of SQLite. */
export const tools: SchemaTools = {
  inspect,
  typeOf,
  migrations: {
    isTransactional: true,
    begin: "BEGIN IMMEDIATE",
    foreignKeys: {
      off: "PRAGMA foreign_keys = OFF",
      on: "PRAGMA foreign_keys = ON",
      violations: "SELECT count(*) FROM pragma_foreign_key_check"
    },
    alter
  }
}
