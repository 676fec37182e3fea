/** The `SqlClient` that a Layer provides: the driver's own, but its transactions and writes follow Tenon's rules. */
import * as Effect from "effect/Effect"
import type { SqlClient } from "effect/sql/SqlClient"
import type { Connection } from "effect/sql/SqlConnection"
import * as Statement from "effect/sql/Statement"
import * as Stream from "effect/Stream"
import { announce } from "../cache/announce.ts"
import type { Change } from "../cache/catalog.ts"
import { alteration, changeOfText } from "../cache/changes.ts"
import { type Host, transact } from "../transaction/transact.ts"
import { partsOf } from "./connections.ts"
import { intercepted } from "./intercept.ts"

type Tell = (change: Change) => Effect.Effect<void>

// A connection that tells of each write once it is over, even if it failed.
const telling = (connection: Connection, tell: Tell): Connection => {
  const after = (texts: ReadonlyArray<string>): Effect.Effect<void> =>
    Effect.suspend(() =>
      Effect.forEach(
        texts.flatMap((text) => changeOfText(text) ?? []),
        tell,
        { discard: true }
      )
    )
  const watching = intercepted(connection, (texts, send) => Effect.onExit(send, () => after(texts)))
  const executeStream: Connection["executeStream"] = (sql, params, transform) =>
    Stream.ensuring(connection.executeStream(sql, params, transform), after([sql]))
  return Object.assign(watching, { executeStream })
}

/** A client that shares the connections and the transactions of the driver's. */
export const facadeOf = (host: Host): SqlClient => {
  const withTransaction: SqlClient["withTransaction"] = (effect) =>
    transact(
      host,
      {},
      (error) => error,
      () => effect
    )
  const inTurn: Tell = (change) => Effect.withFiber((fiber) => announce(host, fiber, change))
  // A reserved connection is outside the fiber's transaction, so what it writes does not wait for that to commit.
  const atOnce: Tell = (change) => host.caching.invalidate([change])
  const watched = (connection: Connection, tell = inTurn): Connection =>
    host.caching.isOn ? telling(connection, tell) : connection

  const wrap = (client: SqlClient): SqlClient => {
    const { acquirer, borrower, compiler, spanAttributes = [], transformRows } = partsOf(client)
    const statements =
      acquirer === undefined || compiler === undefined
        ? client
        : Statement.make(
            Effect.map(acquirer, (connection) => watched(connection)),
            compiler,
            spanAttributes,
            transformRows,
            borrower && ((use) => borrower((connection) => use(watched(connection))))
          )
    const facade = (...args: ReadonlyArray<unknown>): unknown => Reflect.apply(statements, undefined, args)
    return Object.assign(facade, client, statements, {
      safe: facade,
      withTransaction,
      reserve: Effect.map(client.reserve, (connection) => watched(connection, atOnce)),
      batch: ((batch) => Effect.onExit(client.batch(batch), () => inTurn(alteration))) satisfies SqlClient["batch"],
      withoutTransforms: () => wrap(client.withoutTransforms())
    })
  }
  return wrap(host.driver)
}
