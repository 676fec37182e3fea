import { execFileSync } from "node:child_process"
import { join } from "node:path"
import { describe, expect, it } from "vitest"

const run = (...flags: Array<string>) =>
  JSON.parse(
    execFileSync(process.execPath, [...flags, "--no-warnings", join(import.meta.dirname, "fixtures/decodeRows.ts")], {
      encoding: "utf8"
    })
  )

const seen = { row: [1, "a", true, ["x"]], isInstance: true, selected: [{ done: true }], error: "DecodeError" }

describe("compiled decoders", () => {
  it("are made for Tenon's schemas and for no others", () => {
    const result = run()
    expect(result).toMatchObject({ seen, forOthers: 0 })
    expect(result.forTenon).toBeGreaterThan(0)
  })

  it("are not needed where code generation is forbidden", () => {
    expect(run("--disallow-code-generation-from-strings")).toEqual({ seen, forTenon: 0, forOthers: 0 })
  })
})
