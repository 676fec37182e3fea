/** Tenon, with its defaults. */
import { Effect, ManagedRuntime } from "effect"
import { type Database, Op, Query, Repository, Transaction } from "effect-tenon"
import { layerAt } from "../../test/support/engines.ts"
import type { Calls, Connect, Work } from "../contestant.ts"
import { Account, Artist, Imported, Track } from "../models.ts"

/** The work on a runtime's database. A loop of calls is one effect, as it would be in a program. */
export const tenonWork = (runtime: ManagedRuntime.ManagedRuntime<Database, unknown>): Promise<Required<Work>> =>
  runtime.runPromise(
    Effect.gen(function* () {
      const tracks = yield* Repository.make(Track)
      const artists = yield* Repository.make(Artist)
      const imported = yield* Repository.make(Imported)
      const accounts = yield* Repository.make(Account)
      const each =
        (call: (number: number) => Effect.Effect<unknown, unknown, Database>, concurrency?: "unbounded"): Calls =>
        (numbers) =>
          runtime.runPromise(Effect.forEach(numbers, (number) => call(number), { concurrency }))
      const transfer = Effect.fnUntraced(function* (id: number): Effect.fn.Return<unknown, unknown> {
        const { balance } = yield* accounts.get(id)
        yield* accounts.find({ id }).pipe(Query.update({ balance: balance - 1 }))
        yield* accounts.find({ id: id + 1 }).pipe(Query.update({ balance: id }))
        return balance
      })
      return {
        get: each(tracks.get),
        filter: each((from) =>
          tracks
            .find({ albumId: Op.between(from, from + 4) })
            .pipe(Query.orderBy("milliseconds", "desc"), Query.orderBy("id"), Query.limit(20))
        ),
        readAll: each(() => tracks.find().pipe(Query.orderBy("id"))),
        getAtOnce: each(tracks.get, "unbounded"),
        nested: each(() => artists.find().pipe(Query.orderBy("id"), Query.include("albums", Query.include("tracks")))),
        insert: (rows) => runtime.runPromise(imported.insertMany(rows)),
        transfer: each((id) => Transaction.run(transfer(id)))
      } satisfies Work
    })
  )

/** Connects Tenon. */
export const tenon: Connect = async (engine, url) => {
  const runtime = ManagedRuntime.make(layerAt(engine, url))
  return [{ name: "Tenon", role: "tenon", work: await tenonWork(runtime), close: () => runtime.dispose() }]
}
