/** Sends reads to replicas, and falls back from one that does not answer. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import type { SqlClient } from "effect/sql/SqlClient"
import { isSqlError, type SqlError } from "effect/sql/SqlError"
import type { SpareConnection } from "../Dialect.ts"
import { type Access, accessOf } from "./connections.ts"

/** A read-only copy of a database. */
export interface Replica {
  /** For the log. It holds no password. */
  readonly name: string
  /** Gives the same client each time, and connects when it is first asked. */
  readonly client: Effect.Effect<SqlClient, SqlError>
  /** Connections for streams. */
  readonly spare: SpareConnection
}

/** Whether reads must see every write that has been committed, and so cannot use a replica. */
export const NeedsPrimary = Context.Reference<boolean>("effect-tenon/NeedsPrimary", { defaultValue: () => false })

// Long enough that a dead replica costs few reads a wait, and short enough that one which restarts is soon in use.
const restMillis = 5000

interface State extends Replica {
  access?: Access
  downUntil: number
}

/** The replicas of one database. */
export class Replicas {
  private readonly all: ReadonlyArray<State>

  constructor(replicas: ReadonlyArray<Replica>) {
    this.all = replicas.map((replica) => ({ ...replica, downUntil: 0 }))
  }

  /** Reads from a replica, or else from the primary. A fiber keeps to one replica, so that time does not run backwards for it. */
  read<A, E, R>(
    fiber: Fiber.Fiber<unknown, unknown>,
    onReplica: (access: Access, spare: SpareConnection) => Effect.Effect<A, E, R>,
    onPrimary: () => Effect.Effect<A, E, R>
  ): Effect.Effect<A, E, R> {
    const now = performance.now()
    const up = this.all.filter(({ downUntil }) => downUntil <= now)
    const replica = up[fiber.id % up.length]
    if (replica === undefined) return onPrimary()
    const passOver = (error: SqlError): Effect.Effect<A, E, R> => {
      const isNews = replica.downUntil <= performance.now()
      replica.downUntil = performance.now() + restMillis
      const warning = Effect.logWarning(
        `The replica at ${replica.name} is down, so its reads go elsewhere for now: ${error.message}`
      )
      return Effect.andThen(isNews ? warning : Effect.void, this.read(fiber, onReplica, onPrimary))
    }
    return Effect.matchEffect(replica.client, {
      onFailure: passOver,
      onSuccess: (client) =>
        Effect.catch(onReplica((replica.access ??= accessOf(client)), replica.spare), (error) => {
          if (!isSqlError(error)) return Effect.fail(error)
          const { _tag } = error.reason
          if (_tag === "ConnectionError" || _tag === "AuthenticationError") return passOver(error)
          // It gave the read up to apply the primary's changes, or does not have a new table or column yet.
          return _tag === "SerializationError" || _tag === "SqlSyntaxError" ? onPrimary() : Effect.fail(error)
        })
    })
  }
}
