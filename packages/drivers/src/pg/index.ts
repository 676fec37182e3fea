/** The PostgreSQL backend. It needs `@effect/sql-pg`. */
export * as Pg from "./Pg.ts"
