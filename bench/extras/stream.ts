/** A process that streams generated rows as instances, and prints its peak resident memory in megabytes. */
import { strictEqual } from "node:assert"
import { Effect, type Layer, Stream } from "effect"
import { type Database, Query, Sql } from "effect-tenon"
import type { EngineName } from "../../test/support/environment.ts"
import { peakBytes } from "../memory.ts"
import { Track } from "../models.ts"

const [engine, url, count] = process.argv.slice(2) as [EngineName, string, string]

const numbers: Record<EngineName, string> = {
  pg: `generate_series(1, ${count}) AS numbers (seq)`,
  mysql: `seq_1_to_${count}`,
  sqlite: `(WITH RECURSIVE numbers (seq) AS (SELECT 1 UNION ALL SELECT seq + 1 FROM numbers WHERE seq < ${count}) SELECT seq FROM numbers)`
}

// Only the backend that is measured is loaded.
const layers: Record<EngineName, () => Promise<Layer.Layer<Database, unknown>>> = {
  pg: async () => (await import("effect-tenon/pg")).Pg.layer({ url, slowQueryThreshold: "1 hour" }),
  mysql: async () => (await import("effect-tenon/mysql")).Mysql.layer({ url, slowQueryThreshold: "1 hour" }),
  sqlite: async () =>
    (await import("effect-tenon/sqlite")).Sqlite.layer({
      filename: url.slice("sqlite:".length),
      slowQueryThreshold: "1 hour"
    })
}

const source = Sql.positional(
  "SELECT seq AS id, seq % 350 AS album_id, concat('Track number ', seq) AS name, concat('Composer ', seq % 97) AS composer, " +
    `seq AS milliseconds, seq AS bytes, 1 AS price FROM ${numbers[engine]}`
)

const streamed = await Query.from(Track).pipe(
  Query.source(source),
  Query.stream,
  Stream.runCount,
  Effect.provide(await layers[engine]()),
  Effect.runPromise
)
strictEqual(streamed, Number(count))
console.log(Math.round(peakBytes() / 1e6))
