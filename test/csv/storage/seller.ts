/** `node seller.ts FOLDER NAME COUNT` says that it is ready, and at a line of input makes sales. */
import { Effect } from "effect"
import { once } from "node:events"
import { Repository, Transaction } from "../../../packages/core/src/index.ts"
import { inFolder, sell, Stock } from "./shop.ts"

const [directory, name, count] = process.argv.slice(2) as [string, string, string]

const program = Effect.gen(function* () {
  const stock = yield* Repository.make(Stock)
  yield* stock.get(1)
  console.log("ready")
  yield* Effect.promise(() => once(process.stdin, "data"))
  for (let sale = 0; sale < Number(count); sale++) {
    // A read and then a write, which only the lock makes safe.
    const takeOne = Effect.flatMap(stock.get(1), ({ amount }) => stock.update(1, { amount: amount - 1 }))
    yield* Transaction.run(Effect.andThen(takeOne, sell(`${name} ${sale}`)))
    yield* stock.increment(2, "amount")
    yield* Effect.sleep("5 millis")
  }
})

await Effect.runPromise(inFolder(directory, program))
