import { join } from "node:path"
import { API, type Symbol, SymbolFlags } from "typescript/sync"
import { expect, it } from "vitest"
import manifest from "../../package.json" with { type: "json" }
import { root } from "../types/consumer.ts"

const entries = Object.entries(manifest.exports).flatMap(([subpath, target]) =>
  typeof target === "string"
    ? []
    : {
        name: `${manifest.name}${subpath.slice(1)}`,
        source: join(root, target.default.replace("./dist/", "packages/").replace(/\.js$/, ".ts"))
      }
)

// After a deliberate change: npx vitest run test/package/exports --update
it("exports these values and types, each with a doc comment, and no others", async () => {
  const api = new API({ cwd: root })
  try {
    const program = api.createProgram(
      entries.map(({ source }) => source),
      { allowImportingTsExtensions: true, noEmit: true }
    )
    const { checker } = program.getProject()
    const modules = new Map(entries.map(({ name, source }) => [checker.getSymbolOfSourceFile(source)!, name]))

    const undocumented: Array<string> = []

    // Values are taken from the running module, since a class may be exported as a type alone.
    const linesOf = (module: Symbol, values: Record<string, any>, prefix: string): Array<string> =>
      checker.getExportsOfModule(module).flatMap((exported) => {
        const symbol = exported.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported
        const name = `${prefix}${exported.name}`
        if (modules.has(symbol)) return `${name} = ${modules.get(symbol)}`
        const comments = [exported, symbol].map((each) => checker.getDocumentationCommentOfSymbol(each))
        if (!(symbol.flags & SymbolFlags.Module) && comments.join("") === "") undocumented.push(name.trim())
        const kinds = [exported.name in values && "value", symbol.flags & SymbolFlags.Type && "type"]
        const own = `${name} (${kinds.filter(Boolean).join(", ")})`
        return symbol.flags & SymbolFlags.Module
          ? [own, ...linesOf(symbol, values[exported.name] ?? {}, `${name}.`)]
          : own
      })

    const sections: Array<string> = []
    for (const { name, source } of entries) {
      const lines = linesOf(checker.getSymbolOfSourceFile(source)!, await import(source), "  ")
      sections.push(`${name}\n${lines.sort().join("\n")}\n`)
    }
    await expect(sections.join("\n")).toMatchFileSnapshot("exports.txt")
    expect(undocumented).toEqual([])
  } finally {
    api.close()
  }
})
