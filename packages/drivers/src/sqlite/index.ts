/** The SQLite backend. */
export * as Sqlite from "./Sqlite.ts"
