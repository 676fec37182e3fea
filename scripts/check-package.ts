// Does what a new user does: installs the tarball in an empty folder and runs the README's first program.
import assert from "node:assert/strict"
import { execFileSync } from "node:child_process"
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import manifest from "../package.json" with { type: "json" }

const root = join(import.meta.dirname, "..")

const run = (cwd: string, command: string, ...args: Array<string>): string =>
  execFileSync(command, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"], timeout: 300_000 })

const checkContents = (installed: string): void => {
  const files = readdirSync(installed, { recursive: true, encoding: "utf8" })
  assert.deepEqual(
    files.filter((file) => /(^|\/)test\/|\.test\.|\.tsbuildinfo$/.test(file)),
    [],
    "The tarball holds tests or build state"
  )
  for (const target of Object.values(manifest.exports).flatMap((to) =>
    typeof to === "string" ? to : Object.values(to)
  )) {
    assert.ok(existsSync(join(installed, target)), `The tarball lacks the export ${target}`)
  }
  for (const map of files.filter((file) => file.endsWith(".map"))) {
    const { sources } = JSON.parse(readFileSync(join(installed, map), "utf8")) as { sources: Array<string> }
    for (const source of sources) {
      assert.ok(existsSync(join(installed, map, "..", source)), `${map} has no source; if it is stale, remove dist`)
    }
  }
}

const program = /^```ts\r?\n(.*?)^```/ms.exec(readFileSync(join(root, "README.md"), "utf8"))?.[1]
assert.ok(program, "README.md has no ts block")

const folder = mkdtempSync(join(tmpdir(), "tenon-package-"))
try {
  run(root, "npm", "pack", "--loglevel=error", "--pack-destination", folder)
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true, type: "module" }))
  const tarball = `./${manifest.name}-${manifest.version}.tgz`
  run(folder, "npm", "install", "--no-audit", "--no-fund", tarball, `effect@${manifest.devDependencies.effect}`)
  checkContents(join(folder, "node_modules", manifest.name))

  writeFileSync(join(folder, "main.ts"), program)
  const output = run(folder, process.execPath, "main.ts")
  assert.notEqual(output.trim(), "", "The README's program printed nothing")
  console.log(`The README's program ran from the tarball on Node ${process.versions.node} and printed:\n${output}`)
} finally {
  rmSync(folder, { recursive: true, force: true })
}
