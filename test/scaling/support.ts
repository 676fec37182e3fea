import { Effect, Logger, Schedule, Schema } from "effect"
import { Column, Database, Model, Relation, Repository, Sql } from "effect-tenon"
import { Mysql } from "effect-tenon/mysql"
import { Pg } from "effect-tenon/pg"
import { mariadbInstalled, startMariadb } from "../support/mariadb.ts"
import { postgresInstalled, startPostgres } from "../support/postgres.ts"

export { failureOf } from "../../packages/testing/src/conformance/harness.ts"

export const servers = [
  { name: "pg", backend: Pg, installed: postgresInstalled(), start: startPostgres },
  { name: "mysql", backend: Mysql, installed: mariadbInstalled(), start: startMariadb }
] as const

export class Team extends Model.Class<Team>("Team")({
  id: Column.id,
  name: Schema.String.pipe(Column.unique),
  version: Column.version
}) {
  static readonly relations = { players: Relation.hasMany(() => Player) }
}
export class Player extends Model.Class<Player>("Player")({ id: Column.id, teamId: Schema.Int, name: Schema.String }) {}

export const repositories = Effect.all({ teams: Repository.make(Team), players: Repository.make(Player) })

export const quiet = { slowQueryThreshold: "1 hour" } as const
export const together = { concurrency: "unbounded" } as const
export const ping = Database.use((database) => database.ping)
export const rowsOf = (sql: string) => Sql.rows(Sql.positional(sql))
export const execute = (sql: string) => Sql.execute(Sql.positional(sql))

export const until = <A, E, R>(effect: Effect.Effect<A, E, R>, isSo: (result: A) => boolean) =>
  Effect.repeat(effect, { until: (result: A) => isSo(result), schedule: Schedule.spaced("10 millis") })

/** A logger that keeps the warnings. */
export const collectingWarnings = () => {
  const warnings: Array<string> = []
  const logger = Logger.make(({ logLevel, message }) => {
    if (logLevel === "Warn") warnings.push(String(message))
  })
  return { warnings, layer: Logger.layer([logger]) }
}

/** Runs an effect while a server is down. */
export const whileDown = <A, E, R>(
  server: { readonly restart: (whileDown: () => Promise<unknown>) => Promise<void> },
  effect: Effect.Effect<A, E, R>
) =>
  Effect.flatMap(Effect.context<R>(), (context) =>
    Effect.promise(() => server.restart(() => Effect.runPromiseWith(context)(effect)))
  )
