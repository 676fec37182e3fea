import type { Suite } from "./harness.ts"

/** The tests of this topic. */
export const rawSql = (_suite: Suite): void => {}
