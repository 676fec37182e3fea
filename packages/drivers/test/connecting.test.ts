import { assert, describe, it } from "@effect/vitest"
import { Cause, Config, ConfigProvider, Effect, Layer, Redacted } from "effect"
import { Database } from "effect-tenon"
import { Mysql } from "effect-tenon/mysql"
import { Pg } from "effect-tenon/pg"
import { Sqlite } from "effect-tenon/sqlite"
import { type AddressInfo, createServer, type Socket } from "node:net"
import { inspect } from "node:util"
import { freshUrl, sqliteFile } from "../../../test/support/engines.ts"
import { serverUrl } from "../../../test/support/environment.ts"
import { failureOf } from "../../testing/src/conformance/harness.ts"

const password = "hunter2"

const silentListener = Effect.acquireRelease(
  Effect.callback<{ port: number; close: () => void }>((resume) => {
    const sockets: Array<Socket> = []
    const server = createServer((socket) => sockets.push(socket.on("error", () => {})))
    const close = () => (server.close(), sockets.forEach((socket) => socket.destroy()))
    server.listen(0, "127.0.0.1", () => resume(Effect.succeed({ port: (server.address() as AddressInfo).port, close })))
  }),
  ({ close }) => Effect.sync(close)
)

const closedPort = Effect.scoped(Effect.map(silentListener, ({ port }) => port))

const ping = Database.use((database) => database.ping)

const refusal = <E>(layer: Layer.Layer<Database, E>) =>
  Effect.map(failureOf(Effect.scoped(Layer.build(layer)), "SqlError"), (error: any) => {
    const printed = [
      Cause.pretty(Cause.fail(error)),
      inspect(error, { depth: 20 }),
      inspect(error.reason.cause, { depth: 20 }),
      JSON.stringify(error)
    ]
    assert.notInclude(printed.join(), password)
    return error
  })

const withEnvironment = (env: Record<string, string>) =>
  Effect.provide(ConfigProvider.layer(ConfigProvider.fromEnv({ env })))

describe.each([
  { name: "pg", scheme: "postgres", backend: Pg },
  { name: "mysql", scheme: "mysql", backend: Mysql }
] as const)("$name", ({ name, scheme, backend }) => {
  const withServer = it.live.skipIf(serverUrl(name) === undefined)
  const urlAt = (port: number) => `${scheme}://ada:${password}@127.0.0.1:${port}/blog`

  it.live("a closed port fails the layer, and is named", () =>
    Effect.gen(function* () {
      const port = yield* closedPort
      const { message } = yield* refusal(backend.layer({ url: urlAt(port) }))
      assert.match(
        message,
        new RegExp(`^Could not connect to \\w+ at 127.0.0.1:${port}/blog: .*ECONNREFUSED.*server is running`)
      )
    })
  )

  it.live("a server that never answers fails the layer at connectTimeout", () =>
    Effect.gen(function* () {
      const { port } = yield* silentListener
      const { message } = yield* refusal(backend.layer({ url: Redacted.make(urlAt(port)), connectTimeout: 100 }))
      assert.match(message, /^Could not connect.*(timed? ?out)/i)
    })
  )

  it.live("a bad URL is refused without being quoted", () =>
    Effect.gen(function* () {
      const port = yield* closedPort
      const host = `127.0.0.1:${port}`
      for (const url of [
        "",
        undefined as never,
        `ada:${password}@${host}/blog`,
        `http://ada:${password}@${host}/blog`,
        `${scheme}://ada:${password}@127.0.0.1:port/blog`,
        `${scheme}://ada:${password}%zz@${host}/blog`,
        // Passwords with a bare delimiter, whose first half reads as a host and a port.
        ...["/", "?", "#"].map((delimiter) => `${scheme}://${host}${delimiter}${password}@${host}/blog`)
      ]) {
        assert.include((yield* refusal(backend.layer({ url }))).message, `Expected a URL like ${scheme}://`)
      }
    })
  )

  withServer("a wrong password and a missing database are told apart", () =>
    Effect.gen(function* () {
      const changed = (parts: Partial<URL>) =>
        backend.layer({ url: Object.assign(new URL(serverUrl(name)!), parts).href })
      const denied = yield* refusal(changed({ password }))
      assert.strictEqual(denied.reason._tag, "AuthenticationError")
      assert.include(denied.message, "Check the user and the password")
      assert.match((yield* refusal(changed({ pathname: "/absent" }))).message, /database .absent./)
    })
  )

  withServer("layerConfig reads its options, and names one that is missing", () =>
    Effect.gen(function* () {
      const configured = Effect.provide(ping, backend.layerConfig({ url: Config.Redacted("DATABASE_URL") }))
      yield* configured.pipe(withEnvironment({ DATABASE_URL: yield* freshUrl(name) }))
      assert.include((yield* failureOf(configured.pipe(withEnvironment({})), "ConfigError")).message, "DATABASE_URL")
    })
  )
})

describe("sqlite", () => {
  it.live("a file that cannot be opened is named", () =>
    Effect.gen(function* () {
      const filename = `${sqliteFile(yield* freshUrl("sqlite"))}/absent/blog.db`
      assert.include(
        (yield* refusal(Sqlite.layer({ filename }))).message,
        `Could not open the SQLite database ${filename}`
      )
    })
  )

  it.live("layerConfig reads its options, and names one that is missing", () =>
    Effect.gen(function* () {
      const configured = Effect.provide(ping, Sqlite.layerConfig({ filename: Config.String("FILE") }))
      yield* configured.pipe(withEnvironment({ FILE: ":memory:" }))
      assert.include((yield* failureOf(configured.pipe(withEnvironment({})), "ConfigError")).message, "FILE")
    })
  )
})
