/** What an installed copy of the package must hold, and must not. */
import assert from "node:assert/strict"
import { existsSync, readdirSync, readFileSync } from "node:fs"
import { join, relative } from "node:path"
import manifest from "../../package.json" with { type: "json" }

const expected = /^(?:package\.json|README\.md|LICENSE|(?:dist|packages)\/\w+\/src\/.+\.(?:ts|js|map))$/

/** Checks the copy in a project's node_modules. */
export const checkContents = (project: string): void => {
  const installed = join(project, "node_modules", manifest.name)
  const files = readdirSync(installed, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(installed, join(entry.parentPath, entry.name)))
  const strays = files.filter((file) => !expected.test(file) || /\.test\.|node_modules/.test(file))
  assert.deepEqual(strays, [], "The package holds tests, build state or other packages' code")

  const targets = Object.values(manifest.exports).flatMap((to) => (typeof to === "string" ? to : Object.values(to)))
  for (const file of [...targets, manifest.bin.tenon, "LICENSE"]) {
    assert.ok(existsSync(join(installed, file)), `The package lacks ${file}`)
  }
  for (const map of files.filter((file) => file.endsWith(".map"))) {
    const { sources } = JSON.parse(readFileSync(join(installed, map), "utf8")) as { sources: Array<string> }
    for (const source of sources) {
      assert.ok(existsSync(join(installed, map, "..", source)), `${map} has no source; if it is stale, remove dist`)
    }
  }
  for (const peer of Object.keys(manifest.peerDependenciesMeta)) {
    assert.ok(!existsSync(join(project, "node_modules", peer)), `The optional peer ${peer} was installed unasked`)
  }
}
