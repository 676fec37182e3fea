/** A query cache in a file, which the processes of one machine share. */
import { randomUUID } from "node:crypto"
import { closeSync, openSync } from "node:fs"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Reactivity from "effect/reactivity/Reactivity"
import type * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import { type CacheStore, makeCacheLayer, type StoreLimits } from "../../../core/src/driver.ts"
import type { Database, InvalidInput, QueryCache } from "../../../core/src/index.ts"
import { accessOf } from "../../../core/src/run/connections.ts"
import { decodeRows, encodeRows, hashedKey } from "../shared/entries.ts"
import { detailOf } from "../shared/standard.ts"
import { openClient } from "./client.ts"

/** Where the cache is, and how it behaves. */
export interface Options extends QueryCache.Options {
  /** A file on a local disk. If it does not exist, it is made so that only its owner can read it. */
  readonly filename: string
}

// Triggers keep the totals, so that each statement is whole by itself and no write needs a transaction.
const schema = [
  "PRAGMA synchronous = NORMAL",
  "CREATE TABLE IF NOT EXISTS tenon_cache_version (tag TEXT PRIMARY KEY, version TEXT NOT NULL) WITHOUT ROWID",
  "CREATE TABLE IF NOT EXISTS tenon_cache_entry (key TEXT PRIMARY KEY, stamp TEXT NOT NULL, expires REAL NOT NULL, size INTEGER NOT NULL, rows BLOB NOT NULL)",
  "CREATE INDEX IF NOT EXISTS tenon_cache_expiry ON tenon_cache_entry (expires)",
  "CREATE TABLE IF NOT EXISTS tenon_cache_total (id INTEGER PRIMARY KEY, entries INTEGER NOT NULL, bytes INTEGER NOT NULL)",
  "INSERT OR IGNORE INTO tenon_cache_total VALUES (1, 0, 0)",
  ...[
    ["INSERT", "entries = entries + 1, bytes = bytes + new.size"],
    ["UPDATE", "bytes = bytes + new.size - old.size"],
    ["DELETE", "entries = entries - 1, bytes = bytes - old.size"]
  ].map(
    ([event, totals]) =>
      `CREATE TRIGGER IF NOT EXISTS tenon_cache_${event} AFTER ${event} ON tenon_cache_entry BEGIN UPDATE tenon_cache_total SET ${totals}; END`
  )
]

const read = `
  WITH now AS (
    SELECT group_concat(coalesce(version, '-'), ' ') AS stamp
    FROM (SELECT version FROM json_each(?) AS wanted LEFT JOIN tenon_cache_version ON tag = wanted.value ORDER BY wanted.key)
  )
  SELECT now.stamp, entry.rows FROM now LEFT JOIN tenon_cache_entry AS entry ON key = ? AND entry.stamp = now.stamp AND expires > ?`

const write = `
  INSERT INTO tenon_cache_entry VALUES (?, ?, ?, ?, ?)
  ON CONFLICT DO UPDATE SET stamp = excluded.stamp, expires = excluded.expires, size = excluded.size, rows = excluded.rows`

const evictOne = `
  DELETE FROM tenon_cache_entry WHERE rowid = (SELECT rowid FROM tenon_cache_entry ORDER BY expires, rowid LIMIT 1)
  AND (SELECT entries > ? OR bytes > ? FROM tenon_cache_total) RETURNING expires`

const invalidate = `
  INSERT INTO tenon_cache_version SELECT value, ? FROM json_each(?) WHERE true ON CONFLICT DO UPDATE SET version = excluded.version`

const makeStore = Effect.fnUntraced(function* (
  filename: string,
  { maxEntries, maxBytes, maxEntryBytes }: StoreLimits
): Effect.fn.Return<CacheStore, SqlError, Scope.Scope | Reactivity.Reactivity> {
  // If this fails, the file exists already, or opening it is about to fail with a better message.
  yield* Effect.ignore(Effect.try(() => closeSync(openSync(filename, "wx", 0o600))))
  const { borrow } = accessOf(yield* openClient({ filename, busyTimeout: "1 second", onConnect: schema }))
  const run = (
    sql: string,
    ...params: ReadonlyArray<unknown>
  ): Effect.Effect<ReadonlyArray<ReadonlyArray<unknown>>, Error> =>
    Effect.mapError(
      borrow((connection) => connection.executeValues(sql, params)),
      (error) => new Error(`${filename}: ${detailOf(error, "message")}`)
    )
  return {
    read: (key, tags) =>
      Effect.flatMap(Clock.currentTimeMillis, (now) =>
        Effect.map(run(read, JSON.stringify(tags), hashedKey(key), now), ([row]) => ({
          stamp: row![0] as string,
          rows: decodeRows(row![1])
        }))
      ),
    write: Effect.fnUntraced(function* (key, stamp, rows, millis) {
      const bytes = encodeRows(rows)
      if (bytes.length > maxEntryBytes) return 0
      const now = yield* Clock.currentTimeMillis
      yield* run(write, hashedKey(key), stamp, now + millis, bytes.length, bytes)
      for (let evicted = 0; ;) {
        const [oldest] = yield* run(evictOne, maxEntries, maxBytes)
        if (oldest === undefined) return evicted
        if ((oldest[0] as number) > now) evicted++
      }
    }),
    invalidate: (tags) => Effect.suspend(() => Effect.asVoid(run(invalidate, randomUUID(), JSON.stringify(tags))))
  }
})

/**
 * Caches reads in a file. A write committed by any process that uses the file is seen by the next read in all of them.
 *
 * @example
 * ```ts
 * FileCache.layer({ filename: "/var/cache/blog/queries.db" }).pipe(Layer.provideMerge(Pg.layer({ url })))
 * ```
 */
export const layer = (options: Options): Layer.Layer<never, InvalidInput | SqlError, Database> =>
  Layer.provide(
    makeCacheLayer((limits) => makeStore(options.filename, limits), options),
    Reactivity.layer
  )
