/** A database of its own on a PostgreSQL or MySQL server. */
import { randomBytes } from "node:crypto"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import { SqlClient } from "effect/sql/SqlClient"
import type { SqlError } from "effect/sql/SqlError"
import { tablesAndReferences } from "../../../core/src/ddl/references.ts"
import type { Database, InvalidInput } from "../../../core/src/index.ts"
import type { Table } from "../../../core/src/model/table.ts"
import { invalid } from "../../../core/src/refusals.ts"
import { Mysql } from "../../../drivers/src/mysql/index.ts"
import { Pg } from "../../../drivers/src/pg/index.ts"
import { parseUrl } from "../../../drivers/src/shared/server.ts"

// FORCE ends the sessions that a test has left open.
const pg = { layer: Pg.layer, createWith: "TEMPLATE template0 ENCODING 'UTF8'", dropWith: "WITH (FORCE)" }
const mysql = { layer: Mysql.layer, createWith: "CHARACTER SET utf8mb4", dropWith: "" }
const servers = { postgres: pg, postgresql: pg, mysql, mariadb: mysql }

/** Makes an empty database that is dropped when the scope closes, and gives the Layer that connects to it. */
export const freshDatabase = Effect.fnUntraced(function* (
  given: string | Redacted.Redacted,
  tables: ReadonlyArray<Table>
): Effect.fn.Return<Layer.Layer<Database | SqlClient, SqlError>, SqlError | InvalidInput, Scope.Scope> {
  const url = yield* parseUrl(given, Object.keys(servers))
  const server = servers[url.protocol.slice(0, -1) as keyof typeof servers]
  const qualified = tablesAndReferences(tables, () => true).tables.filter(({ schema }) => schema !== undefined)
  if (server === mysql && qualified.length > 0) {
    return yield* invalid(qualified[0]!.modelName, "on MySQL its schema is another database, which a test would share.")
  }
  const administer = (statement: string, { href }: URL = url): Effect.Effect<unknown, SqlError> =>
    Effect.provide(
      SqlClient.use((sql) => sql.unsafe(statement).unprepared),
      server.layer({ url: href, maxConnections: 1 })
    )
  const name = `tenon_test_${randomBytes(8).toString("hex")}`
  yield* Effect.acquireRelease(administer(`CREATE DATABASE ${name} ${server.createWith}`), () =>
    Effect.orDie(administer(`DROP DATABASE ${name} ${server.dropWith}`))
  )
  const own = Object.assign(new URL(url), { pathname: `/${name}` })
  // The drivers would take these over the path.
  for (const option of ["database", "dbname"]) own.searchParams.delete(option)
  for (const schema of new Set(qualified.map((table) => table.schema!))) {
    yield* administer(`CREATE SCHEMA IF NOT EXISTS ${Pg.dialect.quote(schema)}`, own)
  }
  return server.layer({ url: own.href })
})
