/** Streams a result. The driver cannot step through one, so it is copied to a temporary table and read from there. */
import * as Effect from "effect/Effect"
import type { Dialect } from "../../../core/src/driver.ts"

/** SQLite keeps temporary tables in a file, so memory stays bounded, and the one connection is free between chunks. */
export const openCursor: Dialect["openCursor"] = ({ sql, params, name, chunkSize, form, borrow }) => {
  const table = `temp.${name}`
  const create = borrow((connection) =>
    connection.executeUnprepared(`CREATE TEMP TABLE ${name} AS ${sql}`, params, undefined)
  )
  // If this fails, it is because a rollback is about to drop the table, or has done so.
  const drop = Effect.ignore(
    borrow((connection) => connection.executeUnprepared(`DROP TABLE IF EXISTS ${table}`, [], undefined))
  )
  const select = `SELECT * FROM ${table} WHERE _rowid_ > ? ORDER BY _rowid_ LIMIT ${chunkSize}`
  return Effect.map(
    Effect.acquireRelease(create, () => drop),
    () => {
      let read = 0
      return borrow((connection) => {
        const after = [(read += chunkSize) - chunkSize]
        return form === "cells"
          ? connection.executeValuesUnprepared(select, after)
          : connection.executeUnprepared(select, after, undefined)
      })
    }
  )
}
