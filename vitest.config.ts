import { defineConfig } from "vitest/config"
import { projects } from "./vitest.workspace.ts"

export default defineConfig({
  test: {
    projects,
    globalSetup: ["test/support/globalSetup.ts"],
    // The workers share the machine with two database servers.
    maxWorkers: 2,
    teardownTimeout: 60_000
  }
})
