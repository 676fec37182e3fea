/** A query cache in Redis, which many machines share. */
import { randomUUID } from "node:crypto"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import type { SqlError } from "effect/sql/SqlError"
import { createClient, RESP_TYPES } from "redis"
import { type CacheStore, makeCacheLayer, type StoreLimits } from "../../../core/src/driver.ts"
import type { Database, InvalidInput, QueryCache } from "../../../core/src/index.ts"
import { decodeRows, encodeRows, hashedKey } from "../shared/entries.ts"
import { parseUrl } from "../shared/server.ts"
import * as scripts from "./scripts.ts"

/** Where the cache is, and how it behaves. */
export interface Options extends QueryCache.Options {
  /** Such as `redis://:password@host:6379/0`. */
  readonly url: string | Redacted.Redacted
  /** What its keys start with, `tenon` by default. Processes see each other's writes only under the same prefix. */
  readonly prefix?: string | undefined
  /** How long to wait for Redis before taking it to be down. One second by default. */
  readonly timeout?: Duration.Input | undefined
}

// On the real clock, so that a store which hangs cannot hang a test either.
const within = <A>(millis: number, work: () => Promise<A>): Effect.Effect<A, Error> =>
  Effect.callback<A, Error>((resume) => {
    const timer = setTimeout(() => resume(Effect.fail(new Error(`Redis did not answer within ${millis} ms`))), millis)
    work()
      .then(
        (value) => resume(Effect.succeed(value)),
        (error: unknown) =>
          resume(Effect.fail(new Error(`Redis: ${error instanceof Error ? error.message : String(error)}`)))
      )
      .finally(() => clearTimeout(timer))
      .catch(() => {})
  })

const makeStore = Effect.fnUntraced(function* (
  { url, prefix = "tenon", timeout = "1 second" }: Options,
  { maxEntries, maxBytes, maxEntryBytes }: StoreLimits
): Effect.fn.Return<CacheStore, SqlError, Scope.Scope> {
  const { href } = yield* parseUrl(url, ["redis", "rediss"])
  const millis = Duration.toMillis(timeout)
  const client = yield* Effect.acquireRelease(
    // With no queue, a command fails at once while the server is away.
    Effect.sync(() =>
      createClient({
        url: href,
        disableOfflineQueue: true,
        socket: { reconnectStrategy: (tries) => Math.min(50 * (tries + 1), 1000) }
      })
    ),
    (made) => Effect.ignore(Effect.try(() => made.destroy()))
  )
  let lastError: Error | undefined
  // A program starts without its cache, if need be. The client keeps trying.
  const firstTry = new Promise<unknown>((resolve) => {
    client.on("error", (error: Error) => resolve((lastError = error)))
    client.connect().then(resolve, resolve)
  })
  yield* Effect.ignore(within(millis, () => firstTry))

  const send = <A>(...command: ReadonlyArray<string | Buffer>): Effect.Effect<A, Error> =>
    within(millis, async () => {
      if (!client.isReady && lastError !== undefined) throw lastError
      return client.sendCommand<A>(command, { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } })
    })
  const versions = `${prefix}:versions`
  const entry = (key: string): string => `${prefix}:entry:${hashedKey(key)}`
  return {
    read: (key, tags) =>
      Effect.map(
        Effect.suspend(() =>
          send<ReadonlyArray<Buffer>>("EVAL", scripts.read, "2", versions, entry(key), randomUUID(), ...tags)
        ),
        ([stamp, rows]) => ({ stamp: String(stamp), rows: decodeRows(rows) })
      ),
    write: (key, stamp, rows, life) => {
      const bytes = encodeRows(rows)
      if (bytes.length > maxEntryBytes) return Effect.succeed(0)
      const keys = [`${prefix}:expiry`, `${prefix}:sizes`, entry(key)]
      return send<number>(
        "EVAL",
        scripts.write,
        "3",
        ...keys,
        stamp,
        bytes,
        String(life),
        String(maxEntries),
        String(maxBytes)
      )
    },
    // A deletion works even when Redis is out of memory.
    invalidate: (tags) => (tags.length === 0 ? Effect.void : Effect.asVoid(send("HDEL", versions, ...tags)))
  }
})

/**
 * Caches reads in Redis. A write committed by any process that uses it is seen by the next read in all of them.
 *
 * @example
 * ```ts
 * RedisCache.layer({ url: "redis://localhost:6379" }).pipe(Layer.provideMerge(Pg.layer({ url })))
 * ```
 */
export const layer = (options: Options): Layer.Layer<never, InvalidInput | SqlError, Database> =>
  makeCacheLayer((limits) => makeStore(options, limits), options)
