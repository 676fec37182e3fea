/** What a backend is built from. Programs that only use one need none of it. */
export { makeCacheLayer } from "./cache/layer.ts"
export type { CacheStore, Lookup, StoreLimits } from "./cache/types.ts"
export type * from "./Dialect.ts"
export { ValueRefused } from "./refusals.ts"
export type { DriverOptions } from "./run/engine.ts"
export { makeDatabase } from "./run/makeDatabase.ts"
export type { Replica } from "./run/replicas.ts"
export type { Mode } from "./transaction/types.ts"
