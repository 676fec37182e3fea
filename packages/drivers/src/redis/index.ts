/** A query cache in Redis. It needs the `redis` package. */
export * as RedisCache from "./RedisCache.ts"
