/** The generated data, and the tables that every contestant shares. */
import { Effect } from "effect"
import { Query, Op, Repository, Sql, type Database } from "effect-tenon"
import type { EngineName } from "../test/support/environment.ts"
import { Account, Album, Artist, Track } from "./models.ts"

/** A row of `track` or `imported`. */
export interface TrackRow {
  readonly id: number
  readonly albumId: number
  readonly name: string
  readonly composer: string | null
  readonly milliseconds: number
  readonly bytes: number
  readonly price: number
}

/** How many tracks go with an artist. */
export const tracksPerArtist = 35

/** The same tracks every time, ten to an album. */
export const tracks = (count: number): Array<TrackRow> =>
  Array.from({ length: count }, (_, index) => ({
    id: index + 1,
    albumId: Math.floor(index / 10) + 1,
    name: `Track ${(index * 7919) % 10_007} in the key of ${"ABCDEFG"[index % 7]}`,
    composer: index % 4 === 0 ? null : `Composer ${index % 97}`,
    milliseconds: 60_000 + ((index * 104_729) % 400_000),
    bytes: 1_000_000 + ((index * 1_299_709) % 9_000_000),
    price: index % 10 === 0 ? 1.99 : 0.99
  }))

const trackColumns =
  "id integer PRIMARY KEY, album_id integer NOT NULL, name varchar(200) NOT NULL, composer varchar(200), " +
  "milliseconds integer NOT NULL, bytes integer NOT NULL, price double precision NOT NULL"

// Written by hand, so that no contestant has tables of its own making.
const schema = [
  "CREATE TABLE artist (id integer PRIMARY KEY, name varchar(200) NOT NULL)",
  "CREATE TABLE album (id integer PRIMARY KEY, artist_id integer NOT NULL, title varchar(200) NOT NULL)",
  `CREATE TABLE track (${trackColumns})`,
  `CREATE TABLE imported (${trackColumns})`,
  "CREATE TABLE account (id integer PRIMARY KEY, balance integer NOT NULL)",
  "CREATE INDEX album_artist ON album (artist_id)",
  "CREATE INDEX track_album ON track (album_id)"
]

/** Runs a statement with no values. */
export const execute = (sql: string): Effect.Effect<unknown, unknown, Database> => Sql.execute(Sql.positional(sql))

/** Makes the tables and fills them. */
export const fill = Effect.fnUntraced(function* (
  engine: EngineName,
  artists: number
): Effect.fn.Return<void, unknown, Database> {
  const ids = (count: number): Array<number> => Array.from({ length: count }, (_, index) => index + 1)
  const rows = tracks(artists * tracksPerArtist)
  yield* Effect.forEach(schema, execute)
  yield* (yield* Repository.make(Artist)).insertMany(ids(artists).map((id) => ({ id, name: `Artist ${id}` })))
  yield* (yield* Repository.make(Album)).insertMany(
    ids(rows.at(-1)!.albumId).map((id) => ({ id, artistId: ((id - 1) % artists) + 1, title: `Album ${id}` }))
  )
  yield* (yield* Repository.make(Track)).insertMany(rows)
  yield* (yield* Repository.make(Account)).insertMany(ids(100).map((id) => ({ id, balance: 0 })))
  yield* execute(engine === "mysql" ? "ANALYZE TABLE artist, album, track, account" : "ANALYZE")
})

/** Undoes what the workloads write. */
export const reset = (engine: EngineName): Effect.Effect<unknown, unknown, Database> =>
  Effect.andThen(
    execute(engine === "sqlite" ? "DELETE FROM imported" : "TRUNCATE TABLE imported"),
    Query.from(Account).pipe(Query.where(Op.all), Query.update({ balance: 0 }))
  )
