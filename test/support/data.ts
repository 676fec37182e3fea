import { Effect, Layer, type Scope } from "effect"
import { readFileSync } from "node:fs"
import { resolve } from "node:path"
import { type Engine, type EngineLayer, type EngineName, freshUrl, layerAt } from "./engines.ts"
import { dataDirectory } from "./environment.ts"
import { runScript } from "./scripts.ts"

/** False when TENON_TEST_DATA is not set; tests on outside data should then skip. */
export const dataAvailable: boolean = dataDirectory !== undefined

/** The path of a file of outside data. */
export const dataPath = (...segments: ReadonlyArray<string>): string => {
  if (dataDirectory === undefined) throw new Error("No outside data: skip this test, or set TENON_TEST_DATA")
  return resolve(dataDirectory, ...segments)
}

const chinookFiles: Record<EngineName, string> = {
  sqlite: "Chinook_Sqlite.sql",
  pg: "Chinook_PostgreSql.sql",
  mysql: "Chinook_MySql.sql"
}

const chinookScript = (name: EngineName): string => {
  // As published, the server scripts drop, create and enter a database of a fixed name.
  const script = readFileSync(dataPath("chinook", chinookFiles[name]), "utf8").replace(
    /^(DROP DATABASE|CREATE DATABASE|USE|\\c) .*$/gm,
    ""
  )
  // Four track names hold a backslash, which MySQL would take for an escape.
  return name === "mysql" ? `SET sql_mode = CONCAT(@@sql_mode, ',NO_BACKSLASH_ESCAPES');\n${script}` : script
}

const nameOf = (engine: Engine | EngineName): EngineName => (typeof engine === "string" ? engine : engine.name)

/** The URL of a new database loaded with Chinook, dropped when the scope closes. */
export const chinookUrl = (engine: Engine | EngineName): Effect.Effect<string, never, Scope.Scope> => {
  const name = nameOf(engine)
  return Effect.tap(freshUrl(name), (url) => Effect.promise(() => runScript(name, url, chinookScript(name))))
}

/** A new database loaded with Chinook each time it is built. */
export const chinookLayer = (engine: Engine | EngineName): EngineLayer =>
  Layer.fresh(Layer.unwrap(Effect.map(chinookUrl(engine), (url) => layerAt(nameOf(engine), url))))

const sakilaFiles: Record<EngineName, ReadonlyArray<string>> = {
  sqlite: ["sqlite-sakila-schema.sql"],
  pg: ["postgres-sakila-schema.sql", "postgres-sakila-insert-data-using-copy.sql"],
  mysql: ["mysql-sakila-schema.sql"]
}

// As published, the scripts name a database of their own, and an owner that the server may lack.
const sakilaScript = (name: EngineName): string =>
  sakilaFiles[name]
    .map((file) => readFileSync(dataPath("sakila", file), "utf8"))
    .join("\n")
    .replace(/^(?:DROP SCHEMA|CREATE SCHEMA|USE) .*$|^.* TO postgres;$|\bsakila\./gm, "")

/** The URL of a new database loaded with Sakila, dropped when the scope closes. Only PostgreSQL's has rows. */
export const sakilaUrl = (engine: Engine | EngineName): Effect.Effect<string, never, Scope.Scope> => {
  const name = nameOf(engine)
  return Effect.tap(freshUrl(name), (url) => Effect.promise(() => runScript(name, url, sakilaScript(name))))
}
