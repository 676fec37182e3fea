import type { Suite } from "./harness.ts"

/** The tests of this topic. */
export const filters = (_suite: Suite): void => {}
