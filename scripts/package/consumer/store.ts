import { Console, Effect, Layer } from "effect"
import { Ddl, Query, Sql } from "effect-tenon"
import { FileCache, Sqlite } from "effect-tenon/sqlite"
import { Author, Post } from "./models.ts"
import { Authors } from "./repositories.ts"

const program = Effect.gen(function* () {
  yield* Ddl.create([Author, Post])
  const authors = yield* Authors
  yield* authors.insert({ name: "Ada" })
  yield* Console.log(JSON.stringify(yield* authors.find().pipe(Query.cached())))
  // The two SQLite libraries are built with different defaults, and must end up equally durable.
  yield* Console.log(JSON.stringify(yield* Sql.rows(Sql.fragment`PRAGMA synchronous`)))
})

const Live = Authors.layer.pipe(
  Layer.provideMerge(FileCache.layer({ filename: "cache.db" })),
  Layer.provideMerge(Sqlite.layer({ filename: "blog.db" }))
)

await program.pipe(Effect.provide(Live), Effect.runPromise)
