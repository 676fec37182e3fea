/** Streams a result through a server-side cursor, which leaves the connection free between chunks. */
import * as Effect from "effect/Effect"
import type { Borrower, Connection } from "effect/sql/SqlConnection"
import type { SqlError } from "effect/sql/SqlError"
import type { Dialect } from "../../../core/src/driver.ts"

const run = (
  connection: Connection,
  sql: string,
  params: ReadonlyArray<unknown> = []
): Effect.Effect<ReadonlyArray<unknown>, SqlError> => connection.executeUnprepared(sql, params, undefined)

/** A cursor needs a transaction. Outside one, it gets its own on a connection that is kept for it. */
export const openCursor: Dialect["openCursor"] = Effect.fnUntraced(function* (request) {
  const { sql, params, name, chunkSize, form, inTransaction } = request
  let borrow: Borrower = request.borrow
  if (!inTransaction) {
    const own = yield* request.reserve
    borrow = (use) => use(own)
    yield* Effect.acquireRelease(run(own, "BEGIN READ ONLY"), () => Effect.ignore(run(own, "ROLLBACK")))
  }
  yield* Effect.acquireRelease(
    borrow((connection) => run(connection, `DECLARE ${name} NO SCROLL CURSOR FOR ${sql}`, params)),
    () => (inTransaction ? Effect.ignore(borrow((connection) => run(connection, `CLOSE ${name}`))) : Effect.void)
  )
  const fetch = `FETCH ${chunkSize} FROM ${name}`
  const next = borrow((connection) =>
    form === "cells" ? connection.executeValuesUnprepared(fetch, []) : run(connection, fetch)
  )
  // Cancelling a statement aborts its transaction, and leaving a stream must not.
  return inTransaction ? Effect.uninterruptible(next) : next
})
