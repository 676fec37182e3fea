import { MysqlClient } from "@effect/sql-mysql2"
import { PgClient } from "@effect/sql-pg"
import { Effect, type Layer, Redacted, type Scope } from "effect"
import { SqlClient } from "effect/sql"
import { randomBytes } from "node:crypto"
import { mkdtemp, rm } from "node:fs/promises"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { type EngineName, type ServerName, serverUrl, urlVariables } from "./environment.ts"

interface Administration {
  readonly client: (url: string) => Layer.Layer<SqlClient.SqlClient, unknown>
  readonly create: (database: string) => string
  readonly drop: (database: string) => string
}

const servers: Record<ServerName, Administration> = {
  pg: {
    client: (url) => PgClient.layer({ url: Redacted.make(url), maxConnections: 1 }),
    create: (database) => `CREATE DATABASE ${database} TEMPLATE template0 ENCODING 'UTF8'`,
    drop: (database) => `DROP DATABASE IF EXISTS ${database} WITH (FORCE)`
  },
  mysql: {
    client: (url) => MysqlClient.layer({ url: Redacted.make(url), maxConnections: 1 }),
    create: (database) => `CREATE DATABASE ${database} CHARACTER SET utf8mb4`,
    drop: (database) => `DROP DATABASE IF EXISTS ${database}`
  }
}

// Runs apart from the calling fiber, so that a test's clock, tracer and transaction never see it.
const administer = (name: ServerName, url: string, statement: string): Effect.Effect<unknown> =>
  Effect.promise(() =>
    SqlClient.SqlClient.use((sql) => sql.unsafe(statement).unprepared).pipe(
      Effect.provide(servers[name].client(url)),
      Effect.runPromise
    )
  )

const freshOnServer = Effect.fnUntraced(function* (name: ServerName): Effect.fn.Return<string, never, Scope.Scope> {
  const server = serverUrl(name)
  if (server === undefined) {
    return yield* Effect.die(new Error(`No ${name} server: skip this test, or set ${urlVariables[name]}`))
  }
  const database = `tenon_${randomBytes(8).toString("hex")}`
  yield* Effect.acquireRelease(administer(name, server, servers[name].create(database)), () =>
    administer(name, server, servers[name].drop(database))
  )
  const url = new URL(server)
  url.pathname = database
  return url.href
})

const freshFile: Effect.Effect<string, never, Scope.Scope> = Effect.acquireRelease(
  Effect.promise(() => mkdtemp(join(tmpdir(), "tenon-sqlite-"))),
  (directory) => Effect.promise(() => rm(directory, { recursive: true, force: true }))
).pipe(Effect.map((directory) => `sqlite:${join(directory, "test.db")}`))

/** The URL of a new, empty database that is dropped when the scope closes. On SQLite it is `sqlite:FILE`. */
export const freshUrl = (name: EngineName): Effect.Effect<string, never, Scope.Scope> =>
  name === "sqlite" ? freshFile : freshOnServer(name)

/** The file that a `sqlite:FILE` URL names. */
export const sqliteFile = (url: string): string => url.replace(/^sqlite:/, "")
