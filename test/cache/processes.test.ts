import { fork } from "node:child_process"
import { once } from "node:events"
import { rmSync } from "node:fs"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect, Layer } from "effect"
import { Transaction } from "effect-tenon"
import { RedisCache } from "effect-tenon/redis"
import { FileCache } from "effect-tenon/sqlite"
import { engines, freshUrl, layerAt } from "../support/engines.ts"
import { redisInstalled } from "../support/redis.ts"
import { freshFile, freshRedis, look, stocked, untilHit } from "./fixtures/stores.ts"

const startPeer = Effect.fnUntraced(function* (database: string, cache: string) {
  const child = fork(join(import.meta.dirname, "fixtures/peer.ts"), {
    execArgv: [],
    env: { ...process.env, PEER_DATABASE: database, PEER_CACHE: cache }
  })
  const exited = once(child, "exit")
  yield* Effect.addFinalizer(() => Effect.promise(() => (child.kill(), exited)))
  return (order: { name?: string } = {}) =>
    Effect.promise(async () => {
      child.send(order)
      const [answer] = await Promise.race([once(child, "message"), exited])
      return answer as unknown
    })
})

for (const engine of engines) {
  for (const store of ["a file", "Redis"]) {
    it.live.skipIf(!engine.available || (store === "Redis" && !redisInstalled()))(
      `two processes on ${engine.name} share entries and see each other's commits through ${store}`,
      Effect.fnUntraced(function* () {
        const url = yield* freshUrl(engine.name)
        const place = store === "Redis" ? (yield* freshRedis()).url : yield* freshFile
        const cache =
          store === "Redis"
            ? RedisCache.layer({ url: place, timeout: "30 seconds" })
            : FileCache.layer({ filename: place })
        yield* Effect.gen(function* () {
          const shelves = yield* stocked
          yield* look
          const peer = yield* startPeer(url, place)
          expect(yield* peer()).toEqual({ name: "old", isHit: true })
          for (let round = 0; round < 10; round++) {
            yield* shelves.update(1, { name: `here ${round}` })
            expect(yield* peer()).toEqual({ name: `here ${round}`, isHit: false })
            expect(yield* look).toEqual({ name: `here ${round}`, isHit: true })
            yield* peer({ name: "there" })
            expect(yield* look).toEqual({ name: "there", isHit: true })
          }
          const during = yield* Transaction.run(Effect.andThen(shelves.update(1, { name: "committed" }), peer()))
          expect(during).toMatchObject({ name: "there" })
          expect(yield* peer()).toEqual({ name: "committed", isHit: false })
          if (store === "Redis") return

          for (const endings of [["", "-wal", "-shm"], [""]]) {
            const name = `deleted ${endings.length}`
            for (const ending of endings) rmSync(place + ending)
            yield* shelves.update(1, { name })
            expect(yield* peer()).toMatchObject({ name })
            expect(yield* untilHit).toEqual([name])
            yield* peer({ name: "after" })
            expect(yield* untilHit).toEqual(["after"])
          }
        }).pipe(Effect.provide(Layer.provideMerge(cache, layerAt(engine.name, url))))
      })
    )
  }
}
