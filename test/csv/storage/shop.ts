/** A small folder for the storage tests. Tenon is imported by path, so that plain Node runs the source with no build. */
import { Effect, Schema } from "effect"
import type { SqlClient } from "effect/sql/SqlClient"
import { Column, type Database, Ddl, Model, Repository, Transaction } from "../../../packages/core/src/index.ts"
import { Csv } from "../../../packages/drivers/src/csv/index.ts"

export class Stock extends Model.Class<Stock>("Stock")({ id: Column.id, amount: Schema.Int }) {}
export class Sale extends Model.Class<Sale>("Sale")({ id: Column.id, buyer: Schema.String }) {}
export class Receipt extends Model.Class<Receipt>("Receipt")({ id: Column.id, total: Schema.Int }) {}

/** The files that each test starts from. */
export const shop = { "sale.csv": "id,buyer\n1,Ada\n", "stock.csv": "id,amount\n1,10\n2,20\n" }

/** Opens a folder afresh for an effect. */
export const inFolder = <A, E>(
  directory: string,
  effect: Effect.Effect<A, E, Database | SqlClient>,
  options: Partial<Csv.Options> = {}
) => Effect.provide(effect, Csv.layer({ directory, ...options }), { local: true })

export const sell = (buyer: string) => Effect.flatMap(Repository.make(Sale), (sales) => sales.insert({ buyer }))
export const takeOne = Effect.flatMap(Repository.make(Stock), (stock) => stock.decrement(1, "amount"))
export const countSales = Effect.flatMap(Repository.make(Sale), (sales) => sales.count())

const receipt = Effect.andThen(
  Ddl.create([Receipt]),
  Effect.flatMap(Repository.make(Receipt), (receipts) => receipts.insert({ total: 5 }))
)

/** What a process can be doing when it is killed. */
export const jobs = {
  append: sell("Grace"),
  rewrite: takeOne,
  several: Transaction.run(Effect.all([sell("Grace"), takeOne, receipt])),
  recover: countSales
} satisfies Record<string, Effect.Effect<unknown, unknown, Database | SqlClient>>
