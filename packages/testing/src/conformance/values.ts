import type { Suite } from "./harness.ts"

/** The tests of this topic. */
export const values = (_suite: Suite): void => {}
