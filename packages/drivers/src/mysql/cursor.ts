/** Streams a result. The server has no cursors for clients, and a connection can do nothing else until a result ends. */
import type { EventEmitter } from "node:events"
import * as Effect from "effect/Effect"
import * as Queue from "effect/Queue"
import type { Connection } from "effect/sql/SqlConnection"
import type { SqlError } from "effect/sql/SqlError"
import type { CursorRequest, Dialect } from "../../../core/src/driver.ts"
import { type Cursor, spooled } from "../shared/spool.ts"

// The part of mysql2's connection that is needed.
interface Socket extends EventEmitter {
  readonly threadId: number
  execute(options: object): EventEmitter
  query(options: object): EventEmitter
  pause(): void
  resume(): void
  destroy(): void
}

type Settle = (error: Error | undefined, rows: ReadonlyArray<never>) => void

const socketOf = (connection: Connection): Socket => (connection as unknown as { readonly conn: Socket }).conn

// The same connection, but its rows go to `onRow`. The driver's own stream pastes the values into the SQL, and going
// around the driver would lose its turn-taking, its kinds of error and its way to cancel a statement.
const diverted = (connection: Connection, onRow: (row: unknown) => void): Connection => {
  const socket = socketOf(connection)
  const send = (method: "execute" | "query") => (options: object, settle: Settle) => {
    const end = (error?: Error): void => {
      socket.off("error", end)
      settle(error, [])
    }
    // A lost connection is told to the connection, and not always to the statement.
    socket.on("error", end)
    socket[method](options).on("result", onRow).on("error", end).on("end", end)
  }
  const { threadId } = socket
  const conn = { threadId, execute: send("execute"), query: send("query"), destroy: () => socket.destroy() }
  return Object.create(connection, { conn: { value: conn } }) as Connection
}

// The socket is paused after each chunk, until the next is asked for.
const cursorOn = (connection: Connection, { sql, params, form, chunkSize }: CursorRequest): Cursor =>
  Effect.gen(function* () {
    const socket = socketOf(connection)
    const chunks = yield* Queue.unbounded<ReadonlyArray<unknown>, SqlError>()
    let chunk: Array<unknown> = []
    let isWanted = true
    const source = diverted(connection, (row) => {
      if (!isWanted || chunk.push(row) < chunkSize) return
      const full = chunk
      chunk = []
      socket.pause()
      Queue.offerUnsafe(chunks, full)
    })
    const statement = form === "cells" ? source.executeValues(sql, params) : source.execute(sql, params, undefined)
    yield* Effect.forkScoped(
      Effect.matchCauseEffect(statement, {
        onSuccess: () => Queue.offer(chunks, chunk),
        onFailure: (cause) => Queue.failCause(chunks, cause)
      }),
      { startImmediately: true }
    )
    // This runs before the statement is cancelled, which cannot finish until the rows on their way have been read.
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        isWanted = false
        socket.resume()
      })
    )
    // A statement that cannot start fails here, where it can still be tried on another server.
    yield* Queue.peek(chunks)
    return Effect.suspend(() => {
      if (Queue.sizeUnsafe(chunks) === 0) socket.resume()
      return Queue.take(chunks)
    })
  })

// The server waits while the consumer works, by default for a minute only.
const patience = "SET net_write_timeout = 86400"

/** On a spare connection the result is read as it is needed. Any other is soon wanted back, so it goes to a file. */
export const openCursor: Dialect["openCursor"] = Effect.fnUntraced(function* (request) {
  const { inTransaction, hold, reserve, chunkSize } = request
  // Cancelling a statement aborts its transaction, and leaving a stream must not.
  if (inTransaction)
    return yield* Effect.uninterruptible(hold((connection) => spooled(cursorOn(connection, request), chunkSize)))
  const spare = yield* request.spare
  if (spare === undefined)
    return yield* spooled(
      Effect.flatMap(reserve, (own) => cursorOn(own, request)),
      chunkSize
    )
  yield* spare.executeUnprepared(patience, [], undefined)
  return yield* cursorOn(spare, request)
})
