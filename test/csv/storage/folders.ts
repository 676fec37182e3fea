/** Throwaway folders. */
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { onTestFinished } from "vitest"

/** A new folder with some files, removed when the test ends. */
export const folderWith = (files: Record<string, string> = {}) => {
  const directory = mkdtempSync(join(tmpdir(), "tenon-csv-"))
  onTestFinished(() => rmSync(directory, { recursive: true }))
  for (const [name, text] of Object.entries(files)) writeFileSync(join(directory, name), text)
  return directory
}

/** The text of each file of a folder, apart from Tenon's own. */
export const filesIn = (directory: string) =>
  Object.fromEntries(
    readdirSync(directory)
      .filter((name) => name !== ".tenon")
      .map((name) => [name, readFileSync(join(directory, name), "utf8")])
  )
