import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs"
import { DatabaseSync } from "node:sqlite"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Layer, type Scope } from "effect"
import { Repository } from "effect-tenon"
import { RedisCache } from "effect-tenon/redis"
import { FileCache, Sqlite } from "effect-tenon/sqlite"
import { collectingWarnings, quiet, until, whileDown } from "../scaling/support.ts"
import { redisInstalled, type RedisServer } from "../support/redis.ts"
import { Shelf } from "./fixtures/shelf.ts"
import { freshFile, freshRedis, look, stocked, untilHit } from "./fixtures/stores.ts"

const test = <E>(
  name: string,
  body: (
    warnings: Array<string>,
    filename: string
  ) => Effect.Effect<void, E, Layer.Success<ReturnType<typeof Sqlite.layer>> | Scope.Scope>
) =>
  it.live(
    name,
    Effect.fnUntraced(function* () {
      const { warnings, layer } = collectingWarnings()
      const filename = yield* freshFile
      yield* Effect.andThen(stocked, Effect.scoped(body(warnings, filename))).pipe(
        Effect.provide(Layer.provideMerge(Sqlite.layer({ filename, ...quiet }), layer))
      )
    })
  )

const rename = (name: string) => Effect.flatMap(Repository.make(Shelf), (shelves) => shelves.update(1, { name }))

// Long enough for the store to be tried again, which must not warn again.
const carriesOn = Effect.gen(function* () {
  yield* rename("new")
  expect(yield* look).toEqual({ name: "new", isHit: false })
  yield* Effect.sleep("1100 millis")
  expect(yield* look).toEqual({ name: "new", isHit: false })
})
const oneWarning = [expect.stringContaining("store is down")]

describe.skipIf(!redisInstalled())("Redis", () => {
  const command = (server: RedisServer, ...words: Array<string>) => Effect.promise(() => server.command(...words))
  const warmRedis = Effect.gen(function* () {
    const server = yield* freshRedis()
    yield* Layer.build(RedisCache.layer({ url: server.url }))
    expect(yield* untilHit).toEqual(["old"])
    return server
  })

  test(
    "is killed and comes back, twice",
    Effect.fnUntraced(function* (warnings) {
      const server = yield* warmRedis
      yield* whileDown(server, carriesOn)
      expect(yield* untilHit).toEqual(["new"])
      expect(warnings).toEqual(oneWarning)
      yield* whileDown(server, look)
      expect(warnings).toHaveLength(2)
      expect(warnings.join()).not.toContain(new URL(server.url).password)
    })
  )

  test(
    "freezes and thaws",
    Effect.fnUntraced(function* (warnings) {
      const server = yield* warmRedis
      server.signal("SIGSTOP")
      yield* carriesOn
      server.signal("SIGCONT")
      expect(yield* untilHit).toEqual(["new"])
      expect(warnings).toEqual(oneWarning)
    })
  )

  test(
    "is down when the program starts",
    Effect.fnUntraced(function* (warnings) {
      const server = yield* freshRedis()
      yield* whileDown(server, Effect.andThen(Layer.build(RedisCache.layer({ url: server.url })), rename("new")))
      expect(yield* untilHit).toEqual(["new"])
      expect(warnings).toEqual(oneWarning)
    })
  )

  test(
    "restarts from a snapshot older than a write",
    Effect.fnUntraced(function* () {
      const server = yield* warmRedis
      yield* command(server, "SAVE")
      yield* rename("new")
      yield* whileDown(server, Effect.void)
      expect(yield* command(server, "KEYS", "tenon:entry:*")).toHaveLength(1)
      expect(yield* untilHit).toEqual(["new"])
    })
  )

  test(
    "loses its versions, or everything",
    Effect.fnUntraced(function* (warnings) {
      const server = yield* warmRedis
      for (const loss of [["DEL", "tenon:versions"], ["DEL", "tenon:sizes"], ["DEL", "tenon:expiry"], ["FLUSHALL"]]) {
        yield* rename(loss.join())
        expect(yield* command(server, ...loss)).toBeOneOf([1, "OK"])
        expect(yield* untilHit).toEqual([loss.join()])
      }
      expect(warnings).toEqual([])
    })
  )

  for (const policy of ["noeviction", "allkeys-random"]) {
    test(
      `runs out of memory under ${policy}`,
      Effect.fnUntraced(function* (warnings) {
        const server = yield* warmRedis
        yield* command(server, "CONFIG", "SET", "maxmemory-policy", policy, "maxmemory", "1")
        yield* carriesOn
        yield* rename("newer")
        yield* command(server, "CONFIG", "SET", "maxmemory", "0")
        expect(yield* untilHit).toEqual(["newer"])
        expect(warnings).toEqual(oneWarning)
      })
    )
  }

  test(
    "refuses the password, or quotes the greeting, and no warning shows it",
    Effect.fnUntraced(function* (warnings) {
      const wrong = (yield* freshRedis()).url.replace("@", "x@")
      const quoting = (yield* freshRedis('rename-command HELLO ""')).url
      for (const url of [wrong, quoting]) {
        expect(yield* Effect.provide(look, RedisCache.layer({ url, timeout: "30 seconds" }))).toEqual({
          name: "old",
          isHit: false
        })
        expect(warnings.join()).not.toContain(new URL(url).password.slice(0, 8))
      }
      expect(warnings).toEqual([expect.stringContaining("WRONGPASS"), expect.stringContaining("unknown command")])
    })
  )
})

describe("a file", () => {
  const warmFile = Effect.gen(function* () {
    const filename = yield* freshFile
    yield* Layer.build(FileCache.layer({ filename }))
    expect(yield* untilHit).toEqual(["old"])
    const other = yield* Effect.acquireRelease(
      Effect.sync(() => new DatabaseSync(filename)),
      (database) => Effect.sync(() => database.close())
    )
    return { filename, other }
  })

  test(
    "is made for its owner alone",
    Effect.fnUntraced(function* () {
      const { filename } = yield* warmFile
      for (const path of [filename, `${filename}-wal`]) expect(statSync(path).mode & 0o777).toBe(0o600)
    })
  )

  test(
    "is locked, and the write that it missed reaches other readers afterwards",
    Effect.fnUntraced(function* (warnings, database) {
      const { filename, other } = yield* warmFile
      other.exec("BEGIN IMMEDIATE")
      yield* carriesOn
      const elsewhere = Effect.provide(
        look,
        Layer.provideMerge(FileCache.layer({ filename }), Sqlite.layer({ filename: database, ...quiet })),
        { local: true }
      )
      other.exec("ROLLBACK")
      yield* Effect.timeout(
        until(elsewhere, ({ name }) => name === "new"),
        "30 seconds"
      )
      expect(yield* untilHit).toEqual(["new"])
      expect(warnings).toEqual(oneWarning)
    })
  )

  test(
    "can be read but not written, which is one outage",
    Effect.fnUntraced(function* (warnings) {
      const { other } = yield* warmFile
      other.exec("DELETE FROM tenon_cache_entry; BEGIN IMMEDIATE")
      yield* look
      yield* Effect.sleep("1100 millis")
      expect(yield* look).toEqual({ name: "old", isHit: false })
      expect(warnings).toEqual(oneWarning)
    })
  )

  test(
    "is not a database, is left as it is, and serves once deleted",
    Effect.fnUntraced(function* (warnings) {
      const filename = yield* freshFile
      const text = "Some notes. ".repeat(1000)
      writeFileSync(filename, text)
      yield* Layer.build(FileCache.layer({ filename }))
      yield* carriesOn
      expect(readFileSync(filename, "utf8")).toBe(text)
      rmSync(filename)
      expect(yield* untilHit).toEqual(["new"])
      expect(warnings).toEqual(oneWarning)
    })
  )

  test(
    "loses a table while in use",
    Effect.fnUntraced(function* (warnings) {
      const { other } = yield* warmFile
      other.exec("DROP TABLE tenon_cache_version")
      yield* rename("new")
      expect(yield* untilHit).toEqual(["new"])
      expect(warnings).toEqual(oneWarning)
    })
  )

  test(
    "loses its versions",
    Effect.fnUntraced(function* () {
      const { other } = yield* warmFile
      yield* rename("new")
      other.exec("DELETE FROM tenon_cache_version")
      expect(yield* untilHit).toEqual(["new"])
    })
  )

  test(
    "holds a damaged entry",
    Effect.fnUntraced(function* () {
      const { other } = yield* warmFile
      const bytes = Buffer.from(other.prepare("SELECT rows FROM tenon_cache_entry").get()!.rows as Uint8Array)
      bytes.write("odd", bytes.indexOf("old"))
      other.prepare("UPDATE tenon_cache_entry SET rows = ?").run(bytes)
      expect(yield* look).toEqual({ name: "old", isHit: false })
    })
  )
})
