import { spawnSync } from "node:child_process"
import { mkdirSync, symlinkSync, unlinkSync } from "node:fs"
import { join } from "node:path"
import { afterAll, beforeAll, describe, expect, it } from "vitest"
import manifest from "../../package.json" with { type: "json" }
import { makeConsumer, root } from "../types/consumer.ts"

let consumer: ReturnType<typeof makeConsumer>

const link = (name: string) =>
  symlinkSync(join(root, "node_modules", name), join(consumer.folder, "node_modules", name), "junction")

beforeAll(() => {
  consumer = makeConsumer()
  unlinkSync(join(consumer.folder, "node_modules/@effect"))
  mkdirSync(join(consumer.folder, "node_modules/@effect"))
  link("@effect/platform-node-shared")
})

afterAll(() => consumer?.remove())

const node = (...args: Array<string>) =>
  spawnSync(process.execPath, args, { cwd: consumer.folder, encoding: "utf8", env: { ...process.env, NODE_PATH: "" } })

// The servers' URLs do not parse, so a Layer loads its client and then stops, with nothing to connect to.
const backends = [
  { subpath: "pg", layer: `Pg.layer({ url: "" })`, url: "postgres://[", client: "@effect/sql-pg" },
  { subpath: "mysql", layer: `Mysql.layer({ url: "" })`, url: "mysql://[", client: "@effect/sql-mysql2" },
  { subpath: "sqlite", layer: `Sqlite.layer({ filename: ":memory:" })`, url: "sqlite::memory:", client: "node:sqlite" },
  { subpath: "csv", layer: `Csv.layer({ directory: "." })`, url: "csv:.", client: "node:sqlite" },
  { subpath: "redis", layer: `RedisCache.layer({ url: "" })`, url: undefined, client: "redis" }
]

/** A program that builds a Layer, and prints the typed error if there is one. */
const building = ({ subpath, layer }: (typeof backends)[number]) => `
  const [Effect, Layer] = await Promise.all([import("effect/Effect"), import("effect/Layer")])
  const backend = await import("effect-tenon/${subpath}")
  const { Sqlite } = ${subpath === "redis"} ? await import("effect-tenon/sqlite") : {}
  await Layer.build(backend.${layer}).pipe(
    Effect.provide(Sqlite?.layer({ filename: ":memory:" }) ?? Layer.empty),
    Effect.scoped,
    Effect.catch((error) => Effect.sync(() => console.error(error._tag, error.message))),
    Effect.runPromise
  )`

describe("a missing peer", () => {
  describe.each(backends)("of $subpath", (backend) => {
    const isSqlite = backend.client === "node:sqlite"
    const flags = isSqlite ? ["--no-experimental-sqlite"] : []
    const advice = `Run "npm install ${isSqlite ? "better-sqlite3@12" : backend.client}".`

    it("fails the Layer with the install command", () => {
      const { status, stderr } = node(...flags, "--input-type=module", "--eval", building(backend))
      expect(stderr).toMatch(/^SqlError /)
      expect(stderr.trimEnd().slice(-advice.length)).toBe(advice)
      expect(status).toBe(0)
    })

    const { url } = backend
    if (url === undefined) return
    it("fails the tenon command with the install command, in one line", () => {
      const { status, stderr } = node(
        ...flags,
        join(consumer.installed, manifest.bin.tenon),
        "introspect",
        "--url",
        url
      )
      expect(stderr).toMatch(/^tenon: .*\n$/)
      expect(stderr.trimEnd().slice(-advice.length)).toBe(advice)
      expect(status).toBe(1)
    })
  })
})

describe("with every peer installed", () => {
  beforeAll(() => ["@effect/sql-pg", "@effect/sql-mysql2", "redis"].forEach(link))

  const clientsLoadedBy = (program: string): Array<string> => {
    const spying = `
      const asked = new Set()
      const { registerHooks } = await import("node:module")
      registerHooks({ resolve: (name, context, next) => (asked.add(name), next(name, context)) })
      ${program}
      console.log([...asked].join("\\n"))`
    const { status, stdout, stderr } = node("--input-type=module", "--eval", spying)
    expect(status, stderr).toBe(0)
    return [
      ...new Set(stdout.match(/^(?:@effect\/sql-[\w-]+|redis|node:sqlite|better-sqlite3|(?:@effect\/)?vitest)/gm))
    ]
  }

  it("an import loads no client", () => {
    const subpaths = Object.keys(manifest.exports).filter((subpath) => !/conformance|package\.json/.test(subpath))
    const imports = subpaths.map((subpath) => `await import("${manifest.name}${subpath.slice(1)}")`)
    expect(clientsLoadedBy(imports.join("\n"))).toEqual([])
  })

  it.each(backends)("the Layer of $subpath loads its own client alone", (backend) => {
    // The cache is built on a SQLite database.
    const beneath = backend.subpath === "redis" ? ["node:sqlite"] : []
    expect(clientsLoadedBy(building(backend))).toEqual([...beneath, backend.client])
  })
})
