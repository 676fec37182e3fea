import { execFile } from "node:child_process"
import { globSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { promisify } from "node:util"
import { afterAll, beforeAll, describe, expect, it } from "vitest"
import { type Diagnostic, makeConsumer, root } from "./types/consumer.ts"

/** The ts blocks of a page as one program. Prose becomes empty lines, so that line numbers are the page's own. */
const programOf = (page: string): string =>
  page
    .split(/^```ts\n(.*?)^```$/ms)
    .map((part, index) => (index % 2 === 1 ? `\n${part}` : part.replace(/[^\n]/g, "")))
    .join("")

const pages = ["README.md", ...globSync("docs/**/*.md", { cwd: root }).sort()].map((name) => {
  const text = readFileSync(join(root, name), "utf8").replaceAll("\r\n", "\n")
  return { name, text, program: programOf(text), stem: name.replace(/\W/g, "-") }
})

let consumer: ReturnType<typeof makeConsumer>
let diagnostics: Array<Diagnostic>

beforeAll(() => {
  consumer = makeConsumer()
  for (const { stem, program } of pages) consumer.write(`src/${stem}.ts`, program)
  diagnostics = consumer.compile()
})

afterAll(() => consumer?.remove())

it("compiles every sample", () => {
  expect(diagnostics).toEqual([])
})

describe.each(pages)("$name", ({ name, text, program, stem }) => {
  if (program.trim() !== "") {
    it("runs, and prints what its output blocks say", async () => {
      const { stdout } = await promisify(execFile)(process.execPath, [`out/${stem}.js`], {
        cwd: consumer.folder,
        timeout: 60_000
      })
      const outputs = Array.from(text.matchAll(/^```output\n(.*?)^```$/gms), (match) => match[1])
      expect(stdout).toBe(outputs.join(""))
    })
  }

  it("has no sample that would be passed over", () => {
    expect(text.match(/^(?:[ >]+```ts|```(?:typescript|js|javascript|ts.+))$/gm)).toBeNull()
  })

  it("links to files that exist", () => {
    const targets = Array.from(text.matchAll(/\]\((?!https?:|#)([^)#]+)/g), (match) => match[1]!)
    expect(targets.filter((target) => globSync(join(root, name, "..", target)).length === 0)).toEqual([])
  })
})
