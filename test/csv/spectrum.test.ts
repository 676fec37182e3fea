import { Sql } from "effect-tenon"
import { readdirSync, readFileSync } from "node:fs"
import { expect, it } from "vitest"
import { dataAvailable, dataPath } from "../support/data.ts"
import { folderWith } from "./formats.ts"

it.skipIf(!dataAvailable)("reads all of csv-spectrum to its expected JSON", async () => {
  const files = readdirSync(dataPath("csv-spectrum", "csvs"))
  expect(files.length).toBeGreaterThanOrEqual(11)
  for (const file of files) {
    const { run } = folderWith(readFileSync(dataPath("csv-spectrum", "csvs", file)))
    const expected = readFileSync(dataPath("csv-spectrum", "json", file.replace(/csv$/, "json")), "utf8")
    expect(await run(Sql.rows(Sql.fragment`SELECT * FROM item`)), file).toEqual(JSON.parse(expected))
  }
})
