/** The MySQL and MariaDB backend. It needs `@effect/sql-mysql2`. */
export * as Mysql from "./Mysql.ts"
