import { cpSync, readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { afterAll, beforeAll, describe, expect, it } from "vitest"
import { type Diagnostic, makeConsumer } from "./consumer.ts"
import { manyModels } from "./manyModels.ts"

const fixtures = join(import.meta.dirname, "fixtures")
const mistaken = ["mistakes.ts", "relationMistakes.ts"]

let consumer: ReturnType<typeof makeConsumer>
let diagnostics: Array<Diagnostic>

beforeAll(() => {
  consumer = makeConsumer()
  cpSync(fixtures, join(consumer.folder, "src"), { recursive: true })
  consumer.write("src/manyModels.ts", manyModels(100))
  // Other packages' declarations are checked along with ours, but their faults are not ours.
  diagnostics = consumer.compile({ skipLibCheck: false }).filter(({ file }) => !file.startsWith("../"))
})

afterAll(() => consumer?.remove())

describe("the built declarations", () => {
  it("compile under a strict consumer", () => {
    expect(diagnostics.filter(({ file }) => !file.startsWith("src/"))).toEqual([])
  })

  it("hold no any", () => {
    const dist = join(consumer.installed, "dist")
    const files = readdirSync(dist, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".d.ts"))
    expect(files).toContain(join("core", "src", "Query.d.ts"))
    const found = files.flatMap((file) =>
      readFileSync(join(dist, file), "utf8")
        .replace(/\/\*.*?\*\/|"(?:[^"\\\n]|\\.)*"/gs, "")
        .split("\n")
        .filter((line) => /\bany\b/.test(line))
        .map((line) => `${file}: ${line.trim()}`)
    )
    expect(found).toEqual([])
  })
})

describe("inferred types", () => {
  it("hold for 100 models in a ring of relations", () => {
    expect(diagnostics.filter(({ file }) => file === "src/manyModels.ts")).toEqual([])
  })

  it.each(readdirSync(fixtures).filter((name) => !mistaken.includes(name)))("are as %s says", (name) => {
    expect(diagnostics.filter(({ file }) => file === `src/${name}`)).toEqual([])
  })
})

describe.each(mistaken)("%s", (name) => {
  const lines = readFileSync(join(fixtures, name), "utf8").split("\n")
  const mistakes = lines.flatMap((text, index) => {
    const quote = /^\/\/ error: (.*)/.exec(text)?.[1]
    return quote === undefined ? [] : [{ quote, code: lines[index + 1]!, line: index + 2 }]
  })
  const errors = () => diagnostics.filter(({ file }) => file === `src/${name}`)

  it.each(mistakes.map((mistake) => [mistake.code, mistake] as const))("%s", (_, { quote, code, line }) => {
    const texts = errors()
      .filter((error) => error.line === line)
      .map(({ text }) => text)
    expect(texts).toHaveLength(1)
    for (const part of quote.split(" … ")) expect(texts[0]).toContain(part)
    // A wall of types is no use, whatever words are in it. The compiler retells each relation that a filter goes through.
    const depth = code.match(/Op\.(some|none|every)/g)?.length ?? 1
    expect(texts[0]!.length).toBeLessThan(800 * depth)
  })

  it("are the only errors in their file", () => {
    expect(errors().map(({ line }) => line)).toEqual(mistakes.map(({ line }) => line))
  })
})
