/** The table that says which migrations have run, and how far. */
import * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import { recordTable, type Session } from "../session.ts"
import { byId, checksumOf, type Migration } from "./files.ts"

/**
 * `up` and `down` are a run outside a transaction that stopped after `done` statements. With `?`, the next statement
 * had been sent, and whether it took effect is not known.
 */
export type State = "applied" | "up" | "up?" | "down" | "down?"

/** One row of the table. */
export interface Entry {
  readonly id: string
  /** Counts up as migrations are applied, so that they are undone in the opposite order. */
  readonly position: number
  readonly state: State
  readonly done: number
  /** Of the `up` statements that have run. */
  readonly checksum: string
}

/** Makes the table if there is none. */
export const createRecord = ({ ask, dialect }: Session): Effect.Effect<unknown, SqlError> =>
  ask(
    `CREATE TABLE IF NOT EXISTS ${recordTable} (id VARCHAR(255) NOT NULL PRIMARY KEY, position INTEGER NOT NULL, state VARCHAR(16) NOT NULL, ` +
      `done INTEGER NOT NULL, checksum VARCHAR(64) NOT NULL, changed_at VARCHAR(32) NOT NULL)${dialect.ddl.tableOptions}`
  )

/** The entries, in the order in which they were applied. */
export const readRecord = ({ ask, dialect }: Session): Effect.Effect<Array<Entry>, SqlError> =>
  Effect.catchIf(
    Effect.map(ask(`SELECT id, position, state, done, checksum FROM ${recordTable} ORDER BY position`), (rows) =>
      rows.map(
        ([id, position, state, done, checksum]) =>
          ({ id, position: Number(position), state, done: Number(done), checksum }) as Entry
      )
    ),
    (error: SqlError) => dialect.diagnose(error).kind === "missingTable",
    () => Effect.succeed([])
  )

const run = (
  { connection, dialect }: Session,
  sql: string,
  params: ReadonlyArray<string>
): Effect.Effect<unknown, SqlError> => {
  let count = 0
  return connection.executeRaw(dialect.numberedParameters ? sql.replaceAll("?", () => `$${++count}`) : sql, params)
}

/** Adds an entry, or replaces the one with its id. */
export const writeEntry = (
  session: Session,
  { id, position, state, done, checksum }: Entry,
  isNew: boolean
): Effect.Effect<unknown, SqlError> =>
  run(
    session,
    isNew
      ? `INSERT INTO ${recordTable} (position, state, done, checksum, changed_at, id) VALUES (?, ?, ?, ?, ?, ?)`
      : `UPDATE ${recordTable} SET position = ?, state = ?, done = ?, checksum = ?, changed_at = ? WHERE id = ?`,
    [String(position), state, String(done), checksum, new Date().toISOString(), id]
  )

/** Removes an entry. */
export const removeEntry = (session: Session, id: string): Effect.Effect<unknown, SqlError> =>
  run(session, `DELETE FROM ${recordTable} WHERE id = ?`, [id])

/** Where one migration stands. */
export interface Status {
  readonly id: string
  /** `changed`: what has run is no longer what the file says. `missing`: it has run, and its file is gone. */
  readonly state: "applied" | "pending" | "partial" | "changed" | "missing"
  /** For one that is partial: which way it was going, how many statements are done, and whether the next may be too. */
  readonly progress?: {
    readonly direction: "up" | "down"
    readonly done: number
    readonly total: number
    readonly isInDoubt: boolean
  }
}

/** Where each migration stands, in order. */
export const statusesOf = (migrations: ReadonlyArray<Migration>, entries: ReadonlyArray<Entry>): Array<Status> =>
  [...new Set([...migrations, ...entries].map(({ id }) => id))].sort(byId).map((id): Status => {
    const migration = migrations.find((each) => each.id === id)
    const entry = entries.find((each) => each.id === id)
    if (migration === undefined || entry === undefined)
      return { id, state: entry === undefined ? "pending" : "missing" }
    const direction = entry.state.startsWith("up") ? "up" : "down"
    if (entry.checksum !== checksumOf(direction === "up" ? migration.up.slice(0, entry.done) : migration.up))
      return { id, state: "changed" }
    if (entry.state === "applied") return { id, state: "applied" }
    return {
      id,
      state: "partial",
      progress: {
        direction,
        done: entry.done,
        total: migration[direction]?.length ?? 0,
        isInDoubt: entry.state.endsWith("?")
      }
    }
  })
