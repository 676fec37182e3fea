import { expect, it } from "@effect/vitest"
import { DateTime, Effect, Layer, Option } from "effect"
import { HttpServer } from "effect/http"
import { HttpApiTest } from "effect/http-api"
import { TestClock } from "effect/testing"
import { QueryCache } from "effect-tenon"
import { Factory, Statements, TestDatabase } from "effect-tenon/testing"
import { Api } from "./api.ts"
import { Handlers } from "./handlers.ts"
import { Article, Tag } from "./models.ts"

// Each test has a database and a cache of its own. The article's relations bring the other tables along.
const withBlog = Effect.provide(
  Layer.mergeAll(Handlers, HttpServer.layerServices).pipe(
    Layer.provideMerge(QueryCache.layerMemory()),
    Layer.provideMerge(TestDatabase.layer([Article]))
  )
)

const setUp = Effect.gen(function* () {
  const { authors, articles } = yield* HttpApiTest.groups(Api, ["authors", "articles"])
  const ada = yield* authors.create({ payload: { name: "Ada", email: "ada@example.com" } })
  const publish = (title: string, ...tags: Array<string>) =>
    articles.create({ payload: { authorId: ada.id, title, body: "Text", tags } })
  return { articles, ada, publish }
})

const titles = (page: { rows: ReadonlyArray<{ title: string }> }) => page.rows.map(({ title }) => title)

it.effect("publishes an article, with its author and tags", () =>
  Effect.gen(function* () {
    const { articles, ada, publish } = yield* setUp
    yield* TestClock.adjust("1 day")
    const article = yield* publish("Notes", "maths", "history", "maths")

    expect(article).toMatchObject({ title: "Notes", author: ada, tags: [{ label: "history" }, { label: "maths" }] })
    expect(DateTime.formatIso(article.createdAt)).toBe("1970-01-02T00:00:00.000Z")
    expect(yield* articles.get({ params: article })).toEqual(article)
  }).pipe(withBlog)
)

it.effect("pages from the newest, and keeps its place as articles arrive", () =>
  Effect.gen(function* () {
    const { articles, publish } = yield* setUp
    yield* Effect.all([publish("A", "maths"), publish("B"), publish("C", "maths")])

    const first = yield* articles.list({ query: { size: 2 } })
    yield* publish("D")
    const second = yield* articles.list({ query: { size: 2, after: Option.getOrThrow(first.next) } })
    const back = yield* articles.list({ query: { size: 2, before: Option.getOrThrow(second.previous) } })

    expect([first, second, back].map(titles)).toEqual([["C", "B"], ["A"], ["C", "B"]])
    expect(second.next).toEqual(Option.none())
    expect(titles(yield* articles.list({ query: { tag: "maths" } }))).toEqual(["C", "A"])
  }).pipe(withBlog)
)

it.effect("refuses an edit that began from an older version", () =>
  Effect.gen(function* () {
    const { articles, publish } = yield* setUp
    const { id, version } = yield* publish("Notes", "maths")

    const edited = yield* articles.update({ params: { id }, payload: { version, tags: ["engines"] } })
    const late = yield* Effect.flip(articles.update({ params: { id }, payload: { version, title: "Letters" } }))

    expect(edited).toMatchObject({ title: "Notes", version: version + 1, tags: [{ label: "engines" }] })
    expect(late._tag).toBe("StaleRow")
  }).pipe(withBlog)
)

it.effect("keeps no article whose tags could not be written", () =>
  Effect.gen(function* () {
    const { articles, publish } = yield* setUp
    const error = yield* Effect.flip(publish("Notes", "maths", "x".repeat(41)))

    expect(error).toMatchObject({ _tag: "InvalidInput", field: "label" })
    expect(titles(yield* articles.list({ query: {} }))).toEqual([])
  }).pipe(withBlog)
)

it.effect("publishes once, though a deadlock stops the first try", () =>
  Effect.gen(function* () {
    const { articles, publish } = yield* setUp
    yield* Statements.fail(publish("Notes", "maths"), { error: "DeadlockError", model: Tag, times: 1 })

    expect(titles(yield* articles.list({ query: {} }))).toEqual(["Notes"])
  }).pipe(withBlog)
)

it.effect("reads a page in two statements, and then from the cache until a write", () =>
  Effect.gen(function* () {
    const { articles } = yield* setUp
    const [oldest] = yield* Factory.make(Article).createMany(10) // each by an author of its own
    const frontPage = Effect.map(Statements.capture(articles.list({ query: {} })), ({ result, statements }) => [
      result.rows.length,
      statements.length
    ])

    expect(yield* frontPage).toEqual([10, 2])
    expect(yield* frontPage).toEqual([10, 0])
    yield* articles.delete({ params: oldest! })
    expect(yield* frontPage).toEqual([9, 2])
  }).pipe(withBlog)
)
