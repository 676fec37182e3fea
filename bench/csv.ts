/** `node bench/csv.ts [ROWS...]` prints the time and memory of the CSV backend as a Markdown table. */
import { execFileSync } from "node:child_process"
import { appendFileSync, mkdtempSync, rmSync, statSync } from "node:fs"
import { cpus, tmpdir } from "node:os"
import { join } from "node:path"
import { parseArgs } from "node:util"
import * as BigDecimal from "effect/BigDecimal"
import * as Effect from "effect/Effect"
import * as Logger from "effect/Logger"
import * as Schema from "effect/Schema"
import { Column, Model, Repository } from "../packages/core/src/index.ts"
import { Csv } from "../packages/drivers/src/csv/index.ts"
import { peakBytes } from "./memory.ts"

class Sale extends Model.Class<Sale>("Sale")({
  id: Column.id,
  customer: Schema.String,
  quantity: Schema.Int,
  price: Column.decimal(10, 2),
  day: Column.date,
  paid: Schema.Boolean
}) {}

type Figures = Record<string, string>

const mebibytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(0)} MiB`
const peakMemory = (): string => mebibytes(peakBytes())
const duration = (millis: number): string =>
  millis >= 999.5 ? `${(millis / 1000).toFixed(1)} s` : `${Number(millis.toPrecision(2))} ms`

const writeSales = (path: string, rows: number): void => {
  let text = "id,customer,quantity,price,day,paid\n"
  for (let id = 1; id <= rows; id++) {
    text += `${id},Customer ${id % 5003},${id % 17},${id % 997}.25,2024-0${(id % 9) + 1}-${10 + (id % 19)},${id % 3 > 0}\n`
    if (id % 10_000 > 0 && id < rows) continue
    appendFileSync(path, text)
    text = ""
  }
}

const medianOf = Effect.fnUntraced(function* <E>(runs: number, work: (run: number) => Effect.Effect<unknown, E>) {
  const times: Array<number> = []
  for (let run = 0; run < runs; run++) {
    const start = performance.now()
    yield* work(run)
    times.push(performance.now() - start)
  }
  return duration(times.sort((a, b) => a - b)[runs >> 1]!)
})

const measure = (directory: string, rows: number): Promise<Figures> => {
  const figures: Figures = { "Memory before opening": peakMemory() }
  const someId = (run: number): number => 1 + ((run * 7919) % rows)
  const sale = {
    customer: "New",
    quantity: 1,
    price: BigDecimal.fromStringUnsafe("9.99"),
    day: "2024-01-01",
    paid: true
  }
  const start = performance.now()
  return Effect.gen(function* () {
    const sales = yield* Repository.make(Sale)
    yield* sales.get(rows)
    figures["Open and first read"] = duration(performance.now() - start)
    figures["Peak memory after the first read"] = peakMemory()
    figures["`get`"] = yield* medianOf(1001, (run) => sales.get(someId(run)))
    figures["`insert`"] = yield* medianOf(101, () => sales.insert(sale))
    figures["Peak memory after the gets and inserts"] = peakMemory()
    figures["`update` of one row"] = yield* medianOf(5, (run) => sales.update(someId(run), { quantity: 100 }))
    figures["Peak memory after the updates"] = peakMemory()
    return figures
  }).pipe(Effect.provide(Csv.layer({ directory })), Effect.provide(Logger.layer([])), Effect.runPromise)
}

// Each size has a process of its own, so that the peak is its own.
const measureApart = (rows: number): Figures => {
  const directory = mkdtempSync(join(tmpdir(), "tenon-bench-"))
  try {
    writeSales(join(directory, "sale.csv"), rows)
    const size = mebibytes(statSync(join(directory, "sale.csv")).size)
    const printed = execFileSync(process.execPath, [import.meta.filename, "--folder", directory, String(rows)])
    return { "File size": size, ...(JSON.parse(printed.toString()) as Figures) }
  } finally {
    rmSync(directory, { recursive: true })
  }
}

const { values, positionals } = parseArgs({ options: { folder: { type: "string" } }, allowPositionals: true })
const sizes = positionals.length > 0 ? positionals.map(Number) : [100_000, 1_000_000]

if (!sizes.every((rows) => Number.isInteger(rows) && rows > 0 && rows <= 5_000_000)) {
  console.error("Each argument is a number of rows, from 1 to 5000000.")
  process.exitCode = 2
} else if (values.folder !== undefined) {
  console.log(JSON.stringify(await measure(values.folder, sizes[0]!)))
} else {
  const columns = sizes.map(measureApart)
  const table = [
    ["", ...sizes.map((rows) => `${rows.toLocaleString("en")} rows`)],
    ["---", ...sizes.map(() => "---:")],
    ...Object.keys(columns[0]!).map((name) => [name, ...columns.map((figures) => figures[name])])
  ]
  for (const cells of table) console.log(`| ${cells.join(" | ")} |`)
  console.log(`\nNode ${process.versions.node} on ${process.platform}, ${cpus().length} cores of ${cpus()[0]?.model}.`)
}
