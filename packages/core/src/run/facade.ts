/** The `SqlClient` that a Layer provides: the driver's own, except that its transactions follow Tenon's rules. */
import type { SqlClient } from "effect/sql/SqlClient"
import { type Host, transact } from "../transaction/transact.ts"

/** A client that shares the connections and the transactions of the driver's. */
export const facadeOf = (host: Host): SqlClient => {
  const { driver } = host
  const withTransaction: SqlClient["withTransaction"] = (effect) =>
    transact(
      host,
      {},
      (error) => error,
      () => effect
    )
  const wrap = (client: SqlClient): SqlClient => {
    const facade = (...args: ReadonlyArray<unknown>): unknown => Reflect.apply(client, undefined, args)
    return Object.assign(facade, client, {
      safe: facade,
      withTransaction,
      withoutTransforms: () => wrap(client.withoutTransforms())
    })
  }
  return wrap(driver)
}
