/** An empty database that lasts for one piece of work. */
import { randomUUID } from "node:crypto"
import * as Effect from "effect/Effect"
import type { Database, ReadError } from "../../../core/src/index.ts"
import { invalid } from "../../../core/src/refusals.ts"
import { backendAt } from "../connect.ts"
import { withSession } from "../session.ts"

const administer = (sql: string): Effect.Effect<void, ReadError, Database> =>
  withSession(({ ask, explain }) => Effect.asVoid(Effect.mapError(ask(sql), explain)))

/** Runs work on a new database of a server, and drops it. With no server it is SQLite, in memory. */
export const onScratch = <A, E>(
  server: string | undefined,
  work: Effect.Effect<A, E, Database>
): Effect.Effect<A, E | ReadError> =>
  Effect.suspend(() => {
    if (server === undefined) return Effect.provide(work, backendAt("sqlite::memory:", "write"))
    if (!/^(?:postgres(?:ql)?|mysql|mariadb):\/\//.test(server) || !URL.canParse(server)) {
      return Effect.fail(invalid(undefined, "The scratch URL must be that of a PostgreSQL or MySQL server."))
    }
    const name = `tenon_scratch_${randomUUID().replaceAll("-", "")}`
    const scratch = Object.assign(new URL(server), { pathname: `/${name}` })
    // The drivers would take these over the path.
    for (const option of ["database", "dbname"]) scratch.searchParams.delete(option)
    return Effect.acquireUseRelease(
      administer(`CREATE DATABASE ${name}`),
      () => Effect.provide(work, backendAt(scratch.href, "write")),
      () => administer(`DROP DATABASE ${name}`)
    ).pipe(Effect.provide(backendAt(server, "write")))
  })
