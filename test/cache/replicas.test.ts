import { describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { QueryCache, Sql } from "effect-tenon"
import { engines, freshUrl, layerAt } from "../support/engines.ts"
import { servers } from "../scaling/support.ts"
import { cachedOn, cost, Genre, opened, repositories, together } from "./invalidation.support.ts"

// The replica is a second database with the same rows, which gets no further writes.
describe.each(servers)("a lagging replica on $name", ({ name, backend }) => {
  const engine = engines.find((each) => each.name === name)!
  it.live.skipIf(!engine.available)("never fills the cache", () =>
    Effect.gen(function* () {
      const [url, replica] = [yield* freshUrl(name), yield* freshUrl(name)]
      for (const each of [url, replica]) yield* Effect.provide(opened, layerAt(name, each))
      yield* Effect.gen(function* () {
        const { genres, books } = yield* repositories
        const found = Effect.gen(function* () {
          const rows = [
            (yield* Effect.all([genres.get(1), genres.get(2)], together))[0],
            ...(yield* genres.find({ id: 1 })),
            ...(yield* genres.findBySql(Sql.withTables(Sql.fragment`select * from genre where id = 1`, [Genre]))),
            (yield* books.related(1, "genres"))[0]!
          ]
          return [...new Set(rows.map((row) => row.name))]
        })
        yield* genres.update(1, { name: "new" })
        expect(yield* QueryCache.bypass(found)).toEqual(["crime"])
        expect(yield* found).toEqual(["new"])
        expect([yield* cost(found), yield* found]).toEqual([0, ["new"]])
      }).pipe(cachedOn({ ...engine, layer: backend.layer({ url, replicas: [replica] }) }))
    })
  )
})
