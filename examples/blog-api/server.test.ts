import { afterAll, beforeAll, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Drift } from "effect-tenon/schema"
import { spawn } from "node:child_process"
import { once } from "node:events"
import { cpSync } from "node:fs"
import { engines, freshUrl, layerAt } from "../../test/support/engines.ts"
import { runScript } from "../../test/support/scripts.ts"
import { makeConsumer } from "../../test/types/consumer.ts"
import * as models from "./models.ts"

let project: ReturnType<typeof makeConsumer>

beforeAll(() => {
  project = makeConsumer()
  cpSync(import.meta.dirname, project.folder, { recursive: true })
})

afterAll(() => project?.remove())

/** Runs the server on a free port until `use` is done with it. */
const withServer = async (url: string, use: (call: Call) => Promise<void>) => {
  const server = spawn(process.execPath, ["main.ts"], {
    cwd: project.folder,
    env: { ...process.env, DATABASE_URL: url, PORT: "0" },
    stdio: ["ignore", "pipe", "inherit"]
  })
  const closed = once(server, "close")
  try {
    const origin = await new Promise<string>((resolve, reject) => {
      let log = ""
      server.stdout.on("data", (chunk) => {
        log += chunk
        const found = /Listening on (http:\/\/127\.0\.0\.1:\d+)\s/.exec(log)
        if (found !== null) resolve(found[1]!)
      })
      server.once("close", () => reject(new Error(`The server stopped: ${log}`)))
    })
    await use(callerOf(origin))
  } finally {
    server.kill()
    await closed
  }
}

const callerOf = (origin: string) => async (method: string, path: string, body?: object) => {
  const headers = { "content-type": "application/json" }
  const response = await fetch(origin + path, { method, headers, body: JSON.stringify(body) })
  const text = await response.text()
  return { status: response.status, body: text === "" ? undefined : JSON.parse(text) }
}

type Call = ReturnType<typeof callerOf>

const ada = { name: "Ada", email: "ada@example.com" }
const notes = { authorId: 1, title: "Notes", body: "Text", tags: ["history", "maths"] }

const firstRun = async (call: Call) => {
  expect(await call("POST", "/authors", ada)).toEqual({ status: 201, body: { id: 1, name: "Ada" } })
  expect((await call("GET", "/articles")).body).toEqual({ rows: [], next: null, previous: null })

  // All at once, so that they race to make the same tags.
  const published = await Promise.all(Array.from({ length: 8 }, () => call("POST", "/articles", notes)))
  expect(published.map(({ status, body }) => [status, body?.tags?.length])).toEqual(published.map(() => [201, 2]))

  const article = published[0]!.body
  const path = `/articles/${article.id}`
  expect(article.author).toEqual({ id: 1, name: "Ada" })
  expect(await call("GET", path)).toEqual({ status: 200, body: article })
  const edits = await Promise.all(["a", "b", "c"].map((tag) => call("PATCH", path, { version: 0, tags: [tag] })))
  expect(edits.map(({ status }) => status).sort((a, b) => a - b)).toEqual([200, 409, 409])
  expect(await call("GET", path)).toEqual(edits.find(({ status }) => status === 200))
  expect((await call("DELETE", path)).status).toBe(204)

  for (const [status, _tag, response] of [
    [400, "InvalidInput", await call("GET", "/articles?after=nonsense")],
    [404, "NotFound", await call("GET", path)],
    [409, "UniqueViolation", await call("POST", "/authors", { ...ada, email: "ADA@example.com" })],
    [422, "ForeignKeyViolation", await call("POST", "/articles", { ...notes, authorId: 2 })]
  ] as const) {
    expect(response).toMatchObject({ status, body: { _tag } })
    expect(response.body).not.toHaveProperty("cause")
  }
  expect((await call("POST", "/articles", { ...notes, title: "" })).status).toBe(400)
  expect((await call("GET", "/openapi.json")).body.paths).toHaveProperty(["/articles/{id}"])
}

const secondRun = async (call: Call, execute: (sql: string) => Promise<void>) => {
  const first = await call("GET", "/articles?tag=maths&size=4")
  const second = await call("GET", `/articles?tag=maths&size=4&after=${first.body.next}`)
  expect([first.body.rows.length, second.body.rows.length, second.body.next]).toEqual([4, 3, null])

  await execute("DROP TABLE article_tag;")
  expect(await call("GET", "/articles")).toEqual({ status: 500, body: undefined })
}

for (const { name, available } of engines) {
  it.live.skipIf(!available)(`migrates ${name} to match the models, serves it, and starts on it again`, () =>
    Effect.gen(function* () {
      const url = yield* freshUrl(name)
      yield* Effect.promise(() => withServer(url, firstRun))
      expect(yield* Effect.provide(Drift.check(Object.values(models)), layerAt(name, url))).toEqual([])
      yield* Effect.promise(() => withServer(url, (call) => secondRun(call, (sql) => runScript(name, url, sql))))
    })
  )
}
