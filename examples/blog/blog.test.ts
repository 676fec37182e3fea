import { expect, it, vi } from "vitest"

it("writes the blog and prints its front page", async () => {
  const log = vi.spyOn(console, "log").mockImplementation(() => {})
  await import("./main.ts")
  const printed = log.mock.calls.join("\n")
  log.mockRestore()

  expect(printed.split("\n")).toEqual([
    "Spam deleted: 1. Drafts waiting: 1.",
    "",
    "Most read",
    "  A moth in the relay [bugs] by Grace",
    "    views: 12, comments: 1",
    "  Notes on the engine [history, maths] by Ada, mathematician",
    "    views: 3, comments: 2",
    "",
    "Sign-up refused: that email is taken."
  ])
})
