/** The CSV backend: a folder of files as a database. */
export * as Csv from "./Csv.ts"
