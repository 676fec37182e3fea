/** What a backend is built from. Programs that only use one need none of it. */
export type * from "./Dialect.ts"
export { ValueRefused } from "./refusals.ts"
export { type DriverOptions, makeDatabase } from "./run/engine.ts"
