import { Console, Effect, Layer } from "effect"
import { Ddl, Model, Op, Query } from "effect-tenon"
import { Sqlite } from "effect-tenon/sqlite"
import { Article, Author, Comment } from "./models.ts"
import { Articles, Authors, Comments, Repositories } from "./repositories.ts"

const write = Effect.gen(function* () {
  const authors = yield* Authors
  const articles = yield* Articles
  const comments = yield* Comments

  const ada = yield* authors.save({ name: "Ada", email: "Ada@example.com" })
  const grace = yield* authors.save({ name: "Grace", email: "grace@example.com" })
  yield* authors.save(Model.set(ada, { bio: "mathematician" })) // writes only bio

  const notes = yield* articles.save({ authorId: ada.id, title: "Notes on the engine", tags: ["history", "maths"] })
  const moth = yield* articles.save({ authorId: grace.id, title: "A moth in the relay", tags: ["bugs"] })
  yield* articles.save({ authorId: grace.id, title: "Untitled" })
  yield* Effect.forEach([notes, moth], articles.publish)
  yield* articles.increment(notes, "views", 3)
  yield* articles.increment(moth, "views", 12)

  yield* comments.insertMany([
    { articleId: notes.id, body: "Note G is the best part." },
    { articleId: notes.id, body: "Does it run?" },
    { articleId: moth.id, body: "Poor moth." },
    { articleId: moth.id, body: "CHEAP WATCHES" }
  ])
})

const tidy = Effect.gen(function* () {
  const articles = yield* Articles
  const comments = yield* Comments

  const spam = yield* comments.find({ body: Op.contains("cheap", { ignoreCase: true }) }).pipe(Query.delete)
  const drafts = yield* articles.count({ publishedAt: null })
  yield* Console.log(`Spam deleted: ${spam}. Drafts waiting: ${drafts}.`)
})

const frontPage = Effect.gen(function* () {
  const authors = yield* Authors
  const articles = yield* Articles
  const comments = yield* Comments

  const mostRead = yield* articles.published.pipe(Query.orderBy("views", "desc"), Query.limit(10))
  const writers = yield* authors.findByIds(mostRead.map((article) => article.authorId))
  const bylines = new Map(writers.map((author) => [author.id, author.byline]))
  const counts = yield* comments.countsByArticle

  yield* Console.log("\nMost read")
  for (const { id, authorId, title, tags, views } of mostRead) {
    yield* Console.log(`  ${title} [${tags.join(", ")}] by ${bylines.get(authorId)}`)
    yield* Console.log(`    views: ${views}, comments: ${counts.get(id) ?? 0}`)
  }
})

const signUpTwice = Authors.use((authors) => authors.insert({ name: "Ada", email: "ADA@example.com" })).pipe(
  Effect.catchTag("UniqueViolation", ({ fields }) => Console.log(`\nSign-up refused: that ${fields.join()} is taken.`))
)

const Live = Repositories.pipe(Layer.provideMerge(Sqlite.layer({ filename: ":memory:" })))

await Effect.all([Ddl.create([Author, Article, Comment]), write, tidy, frontPage, signUpTwice]).pipe(
  Effect.provide(Live),
  Effect.runPromise
)
