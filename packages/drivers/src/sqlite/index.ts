/** The SQLite backend. */
export * as Sqlite from "./Sqlite.ts"
export * as FileCache from "./FileCache.ts"
