import type { Suite } from "./harness.ts"

/** The tests of this topic. */
export const queries = (_suite: Suite): void => {}
