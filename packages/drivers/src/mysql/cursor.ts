/** Streams a result. The server has no cursors for clients, and a connection can do nothing else until a result ends. */
import type { Readable } from "node:stream"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Connection } from "effect/sql/SqlConnection"
import { SqlError, UnknownError } from "effect/sql/SqlError"
import type { CursorRequest, Dialect } from "../../../core/src/driver.ts"
import { Spool } from "./spool.ts"

// The part of mysql2's connection that is needed. The Effect driver's own stream pastes the values into the SQL.
interface Socket {
  execute(options: object): { stream(options: object): Readable }
  destroy(): void
  once(event: "error", listener: (error: Error) => void): void
  off(event: "error", listener: (error: Error) => void): void
}

const socketOf = (connection: Connection): Socket => (connection as unknown as { readonly conn: Socket }).conn

const attempt = <A>(work: () => Promise<A>): Effect.Effect<A, SqlError> =>
  Effect.tryPromise({
    try: work,
    catch: (cause) =>
      new SqlError({
        reason: new UnknownError({ cause, message: "Failed to stream a statement", operation: "stream" })
      })
  })

async function* chunksOf(
  socket: Socket,
  { sql, params, form, chunkSize }: CursorRequest
): AsyncGenerator<Array<unknown>> {
  const rows = socket
    .execute({ sql, values: params, rowsAsArray: form === "cells" })
    .stream({ highWaterMark: chunkSize })
  // A lost connection is told to the connection, and not always to the statement.
  const onLost = (error: Error): void => void rows.destroy(error)
  socket.once("error", onLost)
  try {
    let chunk: Array<unknown> = []
    for await (const row of rows) {
      if (chunk.push(row) < chunkSize) continue
      yield chunk
      chunk = []
    }
    yield chunk
  } finally {
    socket.off("error", onLost)
  }
}

type Opened = Effect.Effect<Effect.Effect<ReadonlyArray<unknown>, SqlError>, SqlError, Scope.Scope>

// The transaction needs its connection back before the first row is seen, so the whole result goes to a file.
const spooled = (request: CursorRequest): Opened =>
  Effect.gen(function* () {
    const spool = yield* Effect.acquireRelease(
      Effect.sync(() => new Spool()),
      (made) => Effect.ignore(attempt(() => made.close()))
    )
    const drain = async (connection: Connection): Promise<void> => {
      for await (const chunk of chunksOf(socketOf(connection), request)) await spool.add(chunk)
    }
    yield* request.borrow((connection) => Effect.uninterruptible(attempt(() => drain(connection))))
    return attempt(() => spool.take())
  })

// The server waits while the consumer works, by default for a minute only.
const patience = "SET @tenon_timeout = @@net_write_timeout, net_write_timeout = 86400"
const impatience = "SET net_write_timeout = @tenon_timeout"

const live = (request: CursorRequest): Opened =>
  Effect.gen(function* () {
    const connection = yield* request.reserve
    const socket = socketOf(connection)
    let isOver = false
    // Dropping the connection is the one way to leave a result without reading the rest.
    yield* Effect.acquireRelease(connection.executeUnprepared(patience, [], undefined), () =>
      isOver
        ? Effect.ignore(connection.executeUnprepared(impatience, [], undefined))
        : Effect.sync(() => socket.destroy())
    )
    const chunks = chunksOf(socket, request)
    const next = attempt(async () => {
      const chunk = ((await chunks.next()).value as Array<unknown> | undefined) ?? []
      if (chunk.length < request.chunkSize) isOver = (await chunks.next()).done === true
      return chunk
    })
    return next
  })

/** Outside a transaction, the result is read as it is needed, on a connection that is kept for it. */
export const openCursor: Dialect["openCursor"] = (request) => (request.inTransaction ? spooled(request) : live(request))
