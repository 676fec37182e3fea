/** The `SqlClient` that a Layer provides: the driver's own, but its transactions and writes follow Tenon's rules. */
import * as Effect from "effect/Effect"
import type { SqlClient } from "effect/sql/SqlClient"
import type { Connection } from "effect/sql/SqlConnection"
import * as Statement from "effect/sql/Statement"
import { announce } from "../cache/announce.ts"
import { anything, changeOfText } from "../cache/changes.ts"
import { type Host, transact } from "../transaction/transact.ts"
import { partsOf } from "./connections.ts"
import { intercepted } from "./intercept.ts"

/** A client that shares the connections and the transactions of the driver's. */
export const facadeOf = (host: Host): SqlClient => {
  const withTransaction: SqlClient["withTransaction"] = (effect) =>
    transact(
      host,
      {},
      (error) => error,
      () => effect
    )
  const announcing = <A, E, R>(effect: Effect.Effect<A, E, R>, texts?: ReadonlyArray<string>): Effect.Effect<A, E, R> =>
    Effect.withFiber((fiber) =>
      Effect.onExit(effect, () =>
        Effect.forEach(texts?.map(changeOfText) ?? [anything], (change) => announce(host, fiber, change), {
          discard: true
        })
      )
    )
  const watched = (connection: Connection): Connection =>
    host.caching.isOn ? intercepted(connection, (texts, send) => announcing(send, texts)) : connection

  const wrap = (client: SqlClient): SqlClient => {
    const { acquirer, borrower, compiler, spanAttributes = [], transformRows } = partsOf(client)
    const statements =
      acquirer === undefined || compiler === undefined
        ? client
        : Statement.make(
            Effect.map(acquirer, watched),
            compiler,
            spanAttributes,
            transformRows,
            borrower && ((use) => borrower((connection) => use(watched(connection))))
          )
    const facade = (...args: ReadonlyArray<unknown>): unknown => Reflect.apply(statements, undefined, args)
    return Object.assign(facade, client, statements, {
      safe: facade,
      withTransaction,
      reserve: Effect.map(client.reserve, watched),
      batch: ((batch) => announcing(client.batch(batch))) satisfies SqlClient["batch"],
      withoutTransforms: () => wrap(client.withoutTransforms())
    })
  }
  return wrap(host.driver)
}
