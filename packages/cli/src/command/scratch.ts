/** An empty database that lasts for one piece of work. */
import { randomUUID } from "node:crypto"
import * as Effect from "effect/Effect"
import { type Database, Sql, type WriteError } from "../../../core/src/index.ts"
import { invalid } from "../../../core/src/refusals.ts"
import { backendAt } from "./connect.ts"

/** Runs work on a new database of a server, and drops it. With no server it is SQLite, in memory. */
export const onScratch = <A, E>(
  server: string | undefined,
  work: Effect.Effect<A, E, Database>
): Effect.Effect<A, E | WriteError> => {
  if (server === undefined) return Effect.provide(work, backendAt("sqlite::memory:"))
  if (!/^(?:postgres(?:ql)?|mysql|mariadb):\/\//.test(server) || !URL.canParse(server)) {
    return Effect.fail(invalid(undefined, "--scratch-url is the URL of a PostgreSQL or MySQL server."))
  }
  const name = `tenon_scratch_${randomUUID().replaceAll("-", "")}`
  const scratch = Object.assign(new URL(server), { pathname: `/${name}` })
  return Effect.acquireUseRelease(
    Sql.execute(Sql.fragment`CREATE DATABASE ${Sql.identifier(name)}`),
    () => Effect.provide(work, backendAt(scratch.href)),
    () => Effect.asVoid(Sql.execute(Sql.fragment`DROP DATABASE ${Sql.identifier(name)}`))
  ).pipe(Effect.provide(backendAt(server)))
}
