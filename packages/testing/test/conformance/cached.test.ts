import { describe, expect, it } from "@effect/vitest"
import { Effect, Layer, Metric } from "effect"
import { QueryCache } from "effect-tenon"
import { conformance } from "effect-tenon/testing/conformance"
import { engines } from "../../../../test/support/engines.ts"

const gaps = { sqlite: ["rowLocks", "namedForeignKeys"], pg: [], mysql: ["partialIndexes"] } as const
const hits = Metric.value(
  Metric.counter("tenon.cache.hits", { description: "Reads answered by the query cache", incremental: true })
)

describe.each(engines)("with the cache on", ({ name, layer, available }) => {
  let answered = 0
  const counting = Layer.effectDiscard(
    Effect.acquireRelease(hits, (before) => Effect.map(hits, ({ count }) => (answered += count - before.count)))
  )
  const cached = Layer.provideMerge(Layer.merge(QueryCache.layerMemory(), counting), layer)

  conformance({ name, layer: cached, skip: !available, gaps: gaps[name] })

  it.skipIf(!available)(`the cache answered reads of the suite on ${name}`, () => {
    expect(answered).toBeGreaterThan(500)
  })
})
