// Does what a new user does, in an empty folder: from the tarball and from a git URL, on this Node and on Node 20.
// The git URL gives the last commit. TENON_BETTER_SQLITE3 may name the folder of a better-sqlite3 built for Node 20.
import assert from "node:assert/strict"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import manifest from "../package.json" with { type: "json" }
import { checkContents } from "./package/contents.ts"
import { buildAddon, findNode20, installAddon } from "./package/node20.ts"
import { emptyProject, install, root, shellIn } from "./package/shell.ts"
import { checkAsksForAddon, compileConsumer, runCommand, runPrograms } from "./package/usage.ts"

const scratch = mkdtempSync(join(tmpdir(), "tenon-package-"))
try {
  const repository = shellIn(root)
  repository.run("npm", "pack", "--pack-destination", scratch)
  const tarball = join(scratch, `${manifest.name}-${manifest.version}.tgz`)
  repository.run("npx", "--no", "--", "publint", "run", tarball, "--strict")
  repository.run("npx", "--no", "--", "attw", tarball, "--profile", "esm-only", "--no-definitely-typed")
  console.log("ok: publint and attw")

  const sources = { tarball, git: `git+${pathToFileURL(root).href}` }
  const node20 = findNode20(scratch)
  const runtimes = [
    { major: "24", node: process.execPath, addon: undefined },
    { major: "20", node: node20, addon: buildAddon(scratch, node20) }
  ]
  for (const { major, node, addon } of runtimes) {
    for (const [name, source] of Object.entries(sources)) {
      const project = emptyProject(join(scratch, `${name}-${major}`), node)
      assert.equal(project.run("npx", "--call", "node --version").split(".")[0], `v${major}`)
      install(project, source, `effect@${manifest.devDependencies.effect}`)
      checkContents(project.folder)
      compileConsumer(project)
      if (addon !== undefined) {
        checkAsksForAddon(project)
        installAddon(project, addon)
      }
      runPrograms(project)
      runCommand(project)
      console.log(`ok: from ${name} on Node ${major}`)
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true })
}
