/** How the reads that are about to run want to be cached. */
import * as Context from "effect/Context"
import * as Duration from "effect/Duration"
import * as Option from "effect/Option"
import { tableOf } from "../model/table.ts"
import { checkOptions, invalid } from "../refusals.ts"
import type { CachedOptions, TableRef } from "./types.ts"

/** The settings of one query. */
export interface Choice {
  readonly millis: number | undefined
  readonly tables: ReadonlyArray<string> | undefined
}

/** `false` keeps reads away from the cache, and `undefined` leaves it to the Layer. */
export const CacheChoice = Context.Reference<Choice | false | undefined>("effect-tenon/CacheChoice", {
  defaultValue: () => undefined
})

/** A time to live in milliseconds. Throws `InvalidInput` unless it is finite and above zero. */
export const millisOf = (timeToLive: Duration.Input): number => {
  const millis = Option.match(Duration.fromInput(timeToLive), { onNone: () => 0, onSome: Duration.toMillis })
  if (millis > 0 && Number.isFinite(millis)) return Math.ceil(millis)
  throw invalid("QueryCache", "timeToLive is a finite duration above zero.")
}

/** The names of some models or tables. */
export const tableNames = (tables: ReadonlyArray<TableRef>): Array<string> => {
  if (!Array.isArray(tables)) throw invalid("QueryCache", "expected a list of models or table names.")
  return tables.map((table: TableRef) => (typeof table === "string" ? table : tableOf(table).name))
}

/** Checks the argument of `Query.cached`. */
export const choiceOf = (options: CachedOptions | false): Choice | false => {
  if (options === false) return false
  checkOptions("Query.cached", options, ["timeToLive", "tables"])
  const { timeToLive, tables } = options
  return { millis: timeToLive === undefined ? undefined : millisOf(timeToLive), tables: tables && tableNames(tables) }
}
