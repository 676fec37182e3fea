/** What a contestant is, and the loops that those written with promises share. */
import type { EngineName } from "../test/support/environment.ts"
import type { TrackRow } from "./data.ts"

/** Does some work once for each number, and gives the results. */
export type Calls = (numbers: ReadonlyArray<number>) => Promise<ReadonlyArray<unknown>>

/** The work, as one library does it. What a library has no way to do is left out. */
export interface Work {
  /** The track with each key, one after another. */
  readonly get?: Calls
  /** The 20 longest tracks of the five albums from each number on, ties by key. */
  readonly filter?: Calls
  /** Every track, by key. */
  readonly readAll?: Calls
  /** The track with each key, all at once. */
  readonly getAtOnce?: Calls
  /** Every artist with its albums and their tracks, each by key. */
  readonly nested?: Calls
  /** Inserts the rows, all or none. */
  readonly insert?: (rows: ReadonlyArray<TrackRow>) => Promise<unknown>
  /** In a transaction, reads an account, lowers its balance by one, and sets the next one's to its key. */
  readonly transfer?: Calls
}

/** `usual` and `prepared` are the peers. `other` and `floor` are shown, and no target counts them. */
export type Role = "tenon" | "usual" | "prepared" | "other" | "floor"

/** A library that is connected to the database. */
export interface Contestant {
  readonly name: string
  readonly role: Role
  readonly work: Work
  readonly close: () => Promise<unknown>
}

/** Connects one or more contestants. */
export type Connect = (engine: EngineName, url: string) => Promise<ReadonlyArray<Contestant>>

/** The size of every pool. */
export const poolSize = 10

/** Calls one after another. */
export const inTurn =
  (call: (number: number) => unknown): Calls =>
  async (numbers) => {
    const results: Array<unknown> = []
    for (const number of numbers) results.push(await call(number))
    return results
  }

/** Calls all at once. */
export const atOnce =
  (call: (number: number) => unknown): Calls =>
  (numbers) =>
    Promise.all(numbers.map(call))

/** Rows in batches that fit every engine's limit on parameters. */
export const batches = <A>(rows: ReadonlyArray<A>): Array<Array<A>> =>
  Array.from({ length: Math.ceil(rows.length / 1000) }, (_, index) => rows.slice(index * 1000, (index + 1) * 1000))

/** Puts children under their parents, for those who load each level with a statement. */
export const nest = (
  artists: ReadonlyArray<{ readonly id: number }>,
  albums: ReadonlyArray<{ readonly id: number; readonly artistId: number }>,
  tracks: ReadonlyArray<{ readonly albumId: number }>
): Array<object> => {
  const byAlbum = Map.groupBy(tracks, ({ albumId }) => albumId)
  const byArtist = Map.groupBy(
    albums.map((album) => ({ ...album, tracks: byAlbum.get(album.id) ?? [] })),
    ({ artistId }) => artistId
  )
  return artists.map((artist) => ({ ...artist, albums: byArtist.get(artist.id) ?? [] }))
}
