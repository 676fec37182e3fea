// Prints "N passed, N failed, N skipped" from the vitest JSON report named by the first argument.
import { existsSync, readFileSync } from "node:fs"

interface FileResult {
  readonly status: string
  readonly assertionResults: ReadonlyArray<{ readonly status: string }>
}

const report = process.argv[2]
const files: ReadonlyArray<FileResult> =
  report !== undefined && existsSync(report)
    ? (JSON.parse(readFileSync(report, "utf8")) as { testResults: Array<FileResult> }).testResults
    : []

const statuses = files.flatMap((file) => {
  const tests = file.assertionResults.map((test) => test.status)
  // A file that fails to load, or whose hook fails, has no failed test to show for it.
  return file.status === "failed" && !tests.includes("failed") ? [...tests, "failed"] : tests
})
const passed = statuses.filter((status) => status === "passed").length
const failed = statuses.filter((status) => status === "failed").length

console.log(`${passed} passed, ${failed} failed, ${statuses.length - passed - failed} skipped`)
