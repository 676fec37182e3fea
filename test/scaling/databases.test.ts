import { describe, expect, it } from "@effect/vitest"
import { Deferred, Effect, Layer, Schema, Stream } from "effect"
import { Column, Database, Ddl, Model, Op, Query, Relation, Repository, Transaction } from "effect-tenon"
import { Sqlite } from "effect-tenon/sqlite"
import { Statements } from "effect-tenon/testing"
import { engines } from "../support/engines.ts"
import { failureOf, ping, rowsOf, together } from "./support.ts"

class Author extends Model.Class<Author>("Author")({ id: Column.id, name: Schema.String }) {
  static readonly relations = {
    posts: Relation.hasMany(() => Post),
    firstPost: Relation.hasOne(() => Post),
    namesakes: Relation.matching(() => Post, { on: { name: "title" } }),
    tags: Relation.manyToMany(() => Tag),
    likes: Relation.manyToMany(() => Tag, { through: () => Liking })
  }
}
class Post extends Model.Class<Post>("Post")({ id: Column.id, authorId: Schema.Int, title: Schema.String }) {
  static readonly relations = { author: Relation.belongsTo(() => Author) }
}
class Tag extends Model.Class<Tag>("Tag")({ id: Schema.String, rank: Schema.Int }) {
  static readonly relations = {
    authors: Relation.manyToMany(() => Author),
    fans: Relation.manyToMany(() => Author, { through: () => Liking })
  }
}
class Liking extends Model.Class<Liking>("Liking")({ id: Column.id, authorId: Schema.Int, tagId: Schema.String }) {}

const models = [Author, Post, Tag, Liking]
const away = [Post, Tag, Liking]

const stocked = Effect.gen(function* () {
  yield* Ddl.create(models)
  const [authors, posts, tags, likings] = yield* Effect.all([
    Repository.make(Author),
    Repository.make(Post),
    Repository.make(Tag),
    Repository.make(Liking)
  ])
  yield* authors.insertMany([{ name: "Ada" }, { name: "Bo" }, { name: "Cy" }])
  yield* posts.insertMany([
    { authorId: 1, title: "Bo" },
    { authorId: 2, title: "x" },
    { authorId: 1, title: "y" }
  ])
  // Keys that a collation might take for one another are fetched in a way of their own.
  const ids = ["a", "A", "á", "b", "a "]
  yield* tags.insertMany(ids.map((id, index) => ({ id, rank: (index * 3) % 5 })))
  const pairs = [
    ...ids.map((tagId) => ({ authorId: 1, tagId })),
    { authorId: 2, tagId: "b" },
    { authorId: 2, tagId: "A" }
  ]
  yield* likings.insertMany([...pairs, pairs[0]!])
  yield* rowsOf(
    `insert into author_tag (author_id, tag_id) values ${pairs.map(({ authorId, tagId }) => `(${authorId}, '${tagId}')`).join()}`
  )
  return { authors, posts, tags }
})

const everyRead = Effect.gen(function* () {
  const { authors, posts, tags } = yield* stocked
  const all = authors.find().pipe(Query.orderBy("id"))
  const rows = yield* all
  const results: Record<string, unknown> = {
    from: yield* Query.from(Post).pipe(Query.include("author", Query.include("posts")), Query.orderBy("id")),
    kinds: yield* all.pipe(
      Query.include("posts"),
      Query.include("firstPost", Query.orderBy("title", "desc")),
      Query.include("namesakes")
    ),
    limited: yield* all.pipe(Query.include("posts", (q) => q.pipe(Query.orderBy("id", "desc"), Query.limit(1)))),
    streamed: yield* Stream.runCollect(all.pipe(Query.include("posts"), Query.include("tags"), Query.stream)),
    parents: yield* Effect.forEach(
      yield* posts.findByIds([1, 2, 3]),
      (post) => posts.related(post, "author"),
      together
    ),
    loadedParents: yield* posts.load(yield* posts.findByIds([2, 1]), "author"),
    count: yield* authors.related(1, "posts").pipe(Query.count)
  }
  for (const name of ["tags", "likes"] as const) {
    const top = (q: Query.Query<typeof Tag>) =>
      q.pipe(Query.where({ rank: Op.lt(4) }), Query.orderBy("rank", "desc"), Query.offset(1), Query.limit(2))
    results[name] = {
      plain: yield* all.pipe(Query.include(name)),
      top: yield* all.pipe(Query.include(name, top)),
      nested: yield* all.pipe(
        Query.include(name, (q) => q.pipe(Query.select("rank"), Query.include("authors"), Query.include("fans")))
      ),
      loaded: yield* authors.load(rows, name, top),
      alone: yield* top(authors.related(1, name)),
      batched: yield* Effect.forEach(rows, (row) => top(authors.related(row, name)), together),
      last: yield* authors.related(1, name).pipe(Query.lastN(2)),
      ranks: yield* authors.related(1, name).pipe(Query.pluck("rank"))
    }
  }
  for (const name of ["authors", "fans"] as const) {
    results[name] = yield* tags.find().pipe(
      Query.orderBy("rank"),
      Query.include(name, (q) => q.pipe(Query.orderBy("name", "desc"), Query.limit(1)))
    )
  }
  return results
})

const memory = () => Sqlite.layer({ filename: ":memory:" })
const pairings = engines.map((main, index) => ({ main, other: engines[(index + 1) % engines.length]! }))

describe.each(pairings)("$main.name with some models on $other.name", ({ main, other }) => {
  const test = it.live.skipIf(!main.available || !other.available)
  const routed = Effect.provide(Database.layerRouted(main.layer, [{ models: away, layer: other.layer }]))
  const there = Effect.provide(Database.layerFor(Post))

  test("reads as one database does", () =>
    Effect.gen(function* () {
      expect(yield* routed(everyRead)).toEqual(yield* Effect.provide(everyRead, memory()))
    }))

  test("a repository's transaction is on its model's database, and needs no Database", () =>
    Effect.gen(function* () {
      const posts = yield* Repository.make(Post)
      yield* stocked
      const before = yield* posts.count()
      const retitled = Effect.andThen(
        Query.from(Post).pipe(Query.where(Op.all), Query.update({ title: "changed" })),
        Effect.fail("undo")
      )
      const undone = yield* Effect.promise(() => Effect.runPromise(Effect.flip(posts.transaction(retitled))))
      expect([undone, yield* posts.count({ title: "changed" })]).toEqual(["undo", 0])
      const refused = yield* Effect.flip(posts.transaction(retitled, { readonly: true }))
      expect(refused).toMatchObject({ _tag: "TransactionError", reason: "ReadOnly" })
      yield* posts.transaction(Effect.ignore(retitled))
      expect([before > 0, yield* posts.count({ title: "changed" })]).toEqual([true, before])
    }).pipe(routed))

  test("orders a many-to-many whose keys do not fit one statement", () =>
    Effect.gen(function* () {
      const { authors, tags } = yield* stocked
      const spelling = (bits: number) =>
        "letters".replace(/./g, (letter, at: number) => ((bits >> at) & 1 ? letter.toUpperCase() : letter))
      const rows = Array.from({ length: 128 }, (_, rank) => ({ id: spelling(rank), rank: (rank * 37) % 128 }))
      yield* tags.insertMany(rows)
      yield* rowsOf(`insert into author_tag (author_id, tag_id) values ${rows.map(({ id }) => `(3, '${id}')`).join()}`)
      const found = yield* authors.find({ id: Op.gt(1) }).pipe(
        Query.orderBy("id"),
        Query.include("tags", (q) => q.pipe(Query.orderBy("rank", "desc"), Query.limit(6)))
      )
      expect(found.map((author) => author.tags.map(({ rank }) => rank))).toEqual([
        [4, 3],
        [127, 126, 125, 124, 123, 122]
      ])
    }).pipe(routed))

  test("makes each table in its own database, with no foreign key across", () =>
    Effect.gen(function* () {
      const { posts } = yield* stocked
      expect(yield* there(Effect.andThen(ping, rowsOf("select id from post")))).toHaveLength(3)
      yield* failureOf(rowsOf("select id from post"), "SqlError")
      yield* failureOf(there(rowsOf("select id from author")), "SqlError")
      yield* posts.insert({ authorId: 99, title: "orphan" })
      yield* failureOf(
        there(rowsOf("insert into liking (author_id, tag_id) values (1, 'none')")),
        "ForeignKeyViolation"
      )
    }).pipe(routed))

  test("refuses one statement or one write across, and sends nothing", () =>
    Effect.gen(function* () {
      const { authors, posts, tags } = yield* stocked
      const across: Array<Effect.Effect<unknown, { readonly _tag: string; readonly message: string }, Database>> = [
        authors.find().pipe(Query.join("posts")),
        posts.find().pipe(Query.join("author")),
        authors.find().pipe(Query.includeCount("posts")),
        authors.find().pipe(Query.include("posts", Query.join("author"))),
        authors.find({ posts: Op.some() }),
        tags.find({ authors: Op.none() }),
        posts.find({ author: Op.some({ name: "Ada" }) }).pipe(Query.delete),
        posts.find({ authorId: Op.in(authors.find().pipe(Query.select("id"))) }),
        posts.find({ authorId: Op.in(Query.from(Author).pipe(Query.select("id"))) }),
        authors.related(1, "tags").pipe(Query.count),
        Stream.runDrain(authors.related(1, "tags").pipe(Query.stream)),
        authors.link(3, "posts", 1),
        authors.unlink(1, "tags", "a"),
        authors.setRelated(1, "likes", []),
        authors.save({ name: "Di", posts: [{ title: "z" }] })
      ]
      for (const effect of across) {
        const { result, statements } = yield* Statements.capture(Effect.flip(effect))
        expect(result).toMatchObject({ _tag: "Unsupported", message: expect.stringContaining("two databases") })
        expect(statements).toEqual([])
      }
    }).pipe(routed))

  test("a transaction covers one database, and a write to the other commits at once", () =>
    Effect.gen(function* () {
      const { authors, posts } = yield* stocked
      const undone = Effect.flip(
        Transaction.run(
          Effect.andThen(
            Effect.all([authors.insert({ name: "Di" }), posts.insert({ authorId: 1, title: "z" })]),
            Effect.fail("no")
          )
        )
      )
      const counts = Effect.all([authors.count(), posts.count()])
      yield* undone
      expect(yield* counts).toEqual([3, 4])
      yield* there(undone)
      expect(yield* counts).toEqual([4, 4])
      yield* failureOf(Transaction.run(posts.find().pipe(Query.lock("update"))), "TransactionError")
    }).pipe(routed))

  test("saves a row that was loaded across, and takes a parent from across", () =>
    Effect.gen(function* () {
      const { authors, posts } = yield* stocked
      const ada = yield* authors.find({ id: 1 }).pipe(Query.include("posts"), Query.one)
      expect((yield* Statements.capture(posts.save(ada.posts[0]!))).statements).toEqual([])
      yield* posts.update(1, { authorId: 3 })
      expect(yield* posts.save(Model.set(ada.posts[0]!, { title: "z" }))).toMatchObject({
        id: 1,
        authorId: 3,
        title: "z"
      })
      yield* posts.insert({ author: ada, title: "w" })
      expect(yield* posts.count({ author: ada })).toBe(2)
    }).pipe(routed))

  test("a batch does not carry one caller's transaction on the other database to the next caller", () =>
    Effect.gen(function* () {
      const { posts } = yield* stocked
      const post = yield* posts.get(1)
      const read = Effect.map(
        posts.related(post, "author").pipe(Query.include("posts")),
        ([author]) => author!.posts.length
      )
      const go = yield* Deferred.make<void>()
      const inside = Effect.gen(function* () {
        yield* posts.insert({ authorId: 1, title: "undone" })
        yield* Effect.forkChild(Deferred.succeed(go, undefined))
        yield* Deferred.await(go)
        return yield* Effect.flatMap(read, Effect.fail)
      })
      const outside = Effect.andThen(Deferred.await(go), read)
      expect(yield* Effect.all([there(Effect.flip(Transaction.run(inside))), outside], together)).toEqual([3, 2])
    }).pipe(routed))
})

it.live("refuses a model in two databases, and a database in two routings", () =>
  Effect.gen(function* () {
    const route = () => ({ models: [Post], layer: memory() })
    const refusal = (layer: Layer.Layer<Database, { readonly _tag: string; readonly message: string }>) =>
      Effect.map(Effect.flip(Effect.provide(ping, layer)), ({ _tag, message }) => `${_tag} ${message}`)
    expect(yield* refusal(Database.layerRouted(memory(), [route(), route()]))).toMatch(
      /^InvalidInput Post.*two databases/
    )
    expect(yield* refusal(Database.layerRouted(Database.layerRouted(memory(), [route()]), []))).toMatch(
      /^InvalidInput.*another layerRouted/
    )
  })
)

it.live("routes that share a layer share a database", () => {
  const layer = memory()
  return Effect.gen(function* () {
    const { tags } = yield* stocked
    expect(yield* tags.count({ id: Op.in(Query.from(Liking).pipe(Query.select("tagId"))) })).toBe(5)
  }).pipe(
    Effect.provide(
      Database.layerRouted(
        memory(),
        away.map((model) => ({ models: [model], layer }))
      )
    )
  )
})
