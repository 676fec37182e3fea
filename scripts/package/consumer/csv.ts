import { Console, Effect, Schema } from "effect"
import { Column, Model, Repository } from "effect-tenon"
import { Csv } from "effect-tenon/csv"

class Product extends Model.Class<Product>("Product")({ id: Column.id, name: Schema.String }) {}

const program = Effect.gen(function* () {
  const products = yield* Repository.make(Product)
  yield* products.insert({ name: "Saw, fine" })
  yield* Console.log(JSON.stringify(yield* products.find()))
})

await program.pipe(Effect.provide(Csv.layer({ directory: "shop" })), Effect.runPromise)
