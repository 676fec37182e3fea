import { describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { type Database, Op, Query, QueryCache, Sql, Transaction } from "effect-tenon"
import { SqlClient } from "effect/sql"
import { Statements } from "effect-tenon/testing"
import { Dice } from "../../packages/testing/src/dice.ts"
import { engines } from "../support/engines.ts"
import { Book, cachedOn, opened, together } from "./invalidation.support.ts"

type Step = Effect.Effect<unknown, unknown, Database | SqlClient.SqlClient>

describe.each(engines)("random reads, writes, commits and rollbacks on $name", (engine) => {
  for (const seed of [1, 2])
    it.live.skipIf(!engine.available)(`never give another answer than the database's, seed ${seed}`, () =>
      Effect.gen(function* () {
        const dice = new Dice(seed)
        const { writers, books, genres, offers } = yield* opened
        const sql = yield* SqlClient.SqlClient
        const byId = books.find().pipe(Query.orderBy("id"))
        const reads: Array<Step> = [
          ...[1, 2, 3].flatMap((id) => [
            writers.findById(id),
            writers.related(id, "edited"),
            books.related(id, "genres")
          ]),
          Effect.forEach([1, 2, 3, 4, 5], (id) => books.findById(id), together),
          books.findByIds([2, 4]),
          byId.pipe(Query.include("editor"), Query.includeCount("genres")),
          byId.pipe(Query.join("writer")),
          byId.pipe(Query.page({ size: 2, total: true })),
          byId.pipe(Query.cursorPage({ size: 3 })),
          writers.find().pipe(
            Query.orderBy("id"),
            Query.include("books", (q) => q.pipe(Query.include("genres")))
          ),
          writers.count({ books: Op.some({ pages: Op.gt(25) }) }),
          genres.exists({ books: Op.none() }),
          offers.count(),
          books
            .find()
            .pipe(Query.groupBy("writerId"), Query.aggregate({ total: { sum: "pages" } }), Query.orderBy("writerId")),
          books.findBySql(Sql.withTables(Sql.fragment`select * from book order by id`, [Book]))
        ]
        const [writer, book, pages] = [() => 1 + dice.below(3), () => 1 + dice.below(5), () => dice.below(50)]
        const writes: Array<() => Step> = [
          () => writers.upsert({ id: writer(), name: `w${pages()}` }, { on: ["id"] }),
          () => writers.save({ id: writer(), name: `w${pages()}`, mentorId: null }),
          () => books.save({ id: book(), name: "b", writerId: writer(), editorId: writer(), pages: pages() }),
          () => books.upsertMany([{ id: book(), name: "u", writerId: writer(), pages: pages() }], { on: ["id"] }),
          () => books.update(book(), { editorId: writer() }),
          () => books.increment(book(), "pages"),
          () => books.find({ writerId: writer() }).pipe(Query.update({ pages: pages() })),
          () => dice.pick([writers.delete(writer()), books.delete(book())]),
          () => books.setRelated(book(), "genres", [writer()]),
          () => genres.findOrCreate({ name: `g${dice.below(4)}` }),
          () => offers.insertMany([{ bookId: book(), shopId: 1 }]),
          () => offers.find({ bookId: book() }).pipe(Query.delete),
          () => Sql.execute(Sql.fragment`update writer set city = ${`c${pages()}`}`),
          () =>
            Sql.execute(Sql.withTables(Sql.fragment`update book set pages = ${pages()} where id = ${book()}`, [Book])),
          () => sql`update genre set name = ${`s${pages()}`} where id = 1`
        ]
        const tally = { hits: 0, written: 0 }
        const check = (read: Step) =>
          Effect.gen(function* () {
            const { result, statements } = yield* Statements.capture(read)
            if (statements.length === 0) tally.hits++
            expect(result).toEqual(yield* QueryCache.bypass(read))
          })
        const step = (depth: number): Step => {
          const roll = dice.below(10)
          if (roll < 4)
            return Effect.forEach(
              dice.some(depth === 0 ? 24 : 3, () => dice.pick(reads)),
              check
            )
          if (roll < 8 || depth === 2) {
            const write = dice.pick(writes)()
            // Some writes name a row that is gone, and fail.
            return Effect.ignore(
              Effect.tap(
                depth === 0 ? write : Transaction.run(write),
                Effect.sync(() => tally.written++)
              )
            )
          }
          const body = Effect.all(dice.some(4, () => step(depth + 1)))
          return Transaction.run(
            dice.below(2) === 0
              ? body
              : Effect.andThen(
                  body,
                  Transaction.use((tx) => tx.rollback)
                )
          )
        }
        for (let turn = 0; turn < 120; turn++) yield* step(0)
        expect(tally.hits).toBeGreaterThan(100)
        expect(tally.written).toBeGreaterThan(30)
      }).pipe(cachedOn(engine))
    )
})
