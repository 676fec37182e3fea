import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Query, Sql, Transaction } from "effect-tenon"
import { spawn } from "node:child_process"
import { once } from "node:events"
import { join } from "node:path"
import { onTestFinished } from "vitest"
import { failureOf } from "../../packages/testing/src/conformance/harness.ts"
import { filesIn, folderWith } from "./storage/folders.ts"
import { countSales, inFolder, jobs, Sale, sell, shop, takeOne } from "./storage/shop.ts"

it("two processes keep all of each other's writes, and a third sees only whole commits", async () => {
  const directory = folderWith(shop)
  const names = ["Grace", "Edsger"]
  const count = 40
  const sellers = names.map((name) =>
    spawn(process.execPath, [join(import.meta.dirname, "storage/seller.ts"), directory, name, String(count)], {
      stdio: ["pipe", "pipe", "inherit"]
    })
  )
  onTestFinished(() => sellers.forEach((seller) => seller.kill()))
  const ended = Promise.all(sellers.map((seller) => once(seller, "close")))
  await Promise.all(sellers.map((seller) => once(seller.stdout, "data")))
  for (const seller of sellers) seller.stdin.end("go\n")

  const salesSeen = new Set<number>()
  const watch = Effect.gen(function* () {
    while (sellers.some((seller) => seller.exitCode === null && seller.signalCode === null)) {
      const [row] = yield* Sql.rows(
        Sql.fragment`select amount, (select count(*) from sale) as sales from stock where id = '1'`
      )
      expect(Number(row!.amount) + Number(row!.sales)).toBe(11)
      salesSeen.add(Number(row!.sales))
      yield* Effect.sleep("2 millis")
    }
  })
  await Effect.runPromise(inFolder(directory, watch))
  expect((await ended).map(([code]) => code)).toEqual([0, 0])
  expect(salesSeen.size).toBeGreaterThan(2)

  expect(filesIn(directory)["stock.csv"]).toBe(`id,amount\n1,${10 - 2 * count}\n2,${20 + 2 * count}\n`)
  const buyers = await Effect.runPromise(
    inFolder(directory, Query.from(Sale).pipe(Query.orderBy("id"), Query.pluck("buyer")))
  )
  for (const name of names) {
    expect(buyers.filter((buyer) => buyer.startsWith(name))).toEqual(
      Array.from({ length: count }, (_, sale) => `${name} ${sale}`)
    )
  }
  // They did overlap: each began before the other ended.
  expect(buyers.indexOf("Grace 0")).toBeLessThan(buyers.indexOf(`Edsger ${count - 1}`))
  expect(buyers.indexOf("Edsger 0")).toBeLessThan(buyers.indexOf(`Grace ${count - 1}`))
})

// What another Layer on the folder does, outside this fiber's transaction.
const elsewhere = <A, E>(effect: Effect.Effect<A, E>) =>
  Effect.flatten(Effect.promise(() => Effect.runPromiseExit(effect)))

it.live("an open transaction keeps a writer out until lockTimeout, and lets a reader by", () => {
  const directory = folderWith(shop)
  const held = Effect.gen(function* () {
    yield* sell("Grace")
    const error = yield* failureOf(elsewhere(inFolder(directory, takeOne, { lockTimeout: "20 millis" })), "SqlError")
    expect(error.reason._tag).toBe("LockTimeoutError")
    expect(yield* elsewhere(inFolder(directory, countSales, { lockTimeout: 0 }))).toBe(1)
  })
  return inFolder(directory, Transaction.run(held))
})

it.live("a read-only transaction that the folder's first writer overtakes fails", () =>
  Effect.gen(function* () {
    const directory = folderWith(shop)
    const reads = Effect.all([
      countSales,
      elsewhere(inFolder(directory, jobs.several)),
      Sql.rows(Sql.fragment`select * from stock`)
    ])
    const error = yield* failureOf(inFolder(directory, Transaction.run(reads, { readonly: true })), "SqlError")
    expect(error.reason._tag).toBe("SerializationError")
  })
)
