/** Effect's own SqlModel, which validates too. It has look-ups by key, alone and batched. */
import { MysqlClient } from "@effect/sql-mysql2"
import { PgClient } from "@effect/sql-pg"
import { SqliteClient } from "@effect/sql-sqlite-node"
import { Effect, type Layer, ManagedRuntime, Redacted, Scope, String as Text } from "effect"
import { Model } from "effect/schema"
import { type SqlClient, SqlModel, SqlResolver } from "effect/sql"
import { sqliteFile } from "../../test/support/databases.ts"
import type { EngineName } from "../../test/support/environment.ts"
import { type Connect, poolSize, type Work } from "../contestant.ts"
import { trackFields } from "../models.ts"

class Track extends Model.Class<Track>("Track")(trackFields) {}

const clientFor = (engine: EngineName, url: string): Layer.Layer<SqlClient.SqlClient, unknown> => {
  const names = { transformResultNames: Text.snakeToCamel }
  if (engine === "sqlite") return SqliteClient.layer({ filename: sqliteFile(url), ...names })
  const options = { url: Redacted.make(url), maxConnections: poolSize, ...names }
  return engine === "pg" ? PgClient.layer(options) : MysqlClient.layer(options)
}

/** Connects SqlModel. */
export const sqlModel: Connect = async (engine, url) => {
  const runtime = ManagedRuntime.make(clientFor(engine, url))
  const options = { tableName: "track", spanPrefix: "Track", idColumn: "id" } as const
  const repository = await runtime.runPromise(SqlModel.makeRepository(Track, options))
  const resolvers = await runtime.runPromise(Scope.provide(SqlModel.makeResolvers(Track, options), runtime.scope))
  const work: Work = {
    get: (ids) => runtime.runPromise(Effect.forEach(ids, (id) => repository.findById(id))),
    getAtOnce: (ids) =>
      runtime.runPromise(
        Effect.forEach(ids, (id) => SqlResolver.request(id, resolvers.findById), { concurrency: "unbounded" })
      )
  }
  return [{ name: "SqlModel", role: "other", work, close: () => runtime.dispose() }]
}
