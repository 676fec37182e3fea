import { expect, it, vi } from "vitest"

it("keeps the transfers that commit, and nothing of the others", async () => {
  const log = vi.spyOn(console, "log").mockImplementation(() => {})
  await import("./main.ts")
  const printed = log.mock.calls.join("\n")
  log.mockRestore()

  expect(printed.split("\n")).toEqual([
    "Ada sends Grace 30",
    "  committed",
    "  Ada 70, Grace 35",
    "Ada sends Grace 20",
    "  no second bonus",
    "  committed",
    "  Ada 50, Grace 55",
    "Ada sends Grace 500",
    "  rolled back",
    "  Ada cannot afford it",
    "  Ada 50, Grace 55",
    "Grace sends Ada 10",
    "  rolled back",
    "  not approved in time",
    "  Ada 50, Grace 55"
  ])
})
