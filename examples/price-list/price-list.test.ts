import { readdirSync } from "node:fs"
import { join } from "node:path"
import { expect, it, vi } from "vitest"

it("joins sales in SQLite to prices in a CSV file, and leaves the folder alone", async () => {
  const log = vi.spyOn(console, "log").mockImplementation(() => {})
  await import("./main.ts")
  const printed = log.mock.calls.join("\n")
  log.mockRestore()

  expect(printed.split("\n")).toEqual([
    "2 x Tenon saw = 49.8",
    "3 x Chisel; 6 mm = 34.5",
    "1 x Tenon saw = 24.9",
    "Chisel; 6 mm: 3 sold",
    "Tenon saw: 3 sold"
  ])
  expect(readdirSync(join(import.meta.dirname, "data"))).toEqual(["product.csv"])
})
