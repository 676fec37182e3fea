/** Kysely. Columns are given their names in code by aliases, which is quicker than its plugin for that. */
import type { SQLInputValue } from "node:sqlite"
import { type Dialect, Kysely, MysqlDialect, ParseJSONResultsPlugin, PostgresDialect, SqliteDialect } from "kysely"
import * as pgHelpers from "kysely/helpers/postgres"
import * as sqliteHelpers from "kysely/helpers/sqlite"
import type { EngineName } from "../../test/support/environment.ts"
import { atOnce, batches, type Connect, inTurn, nest, type Work } from "../contestant.ts"
import type { TrackRow } from "../data.ts"
import { mysqlPool, pgPool, sqliteDatabase } from "./connections.ts"

type TrackTable = Omit<TrackRow, "albumId"> & { readonly album_id: number }

interface Tables {
  readonly artist: { readonly id: number; readonly name: string }
  readonly album: { readonly id: number; readonly artist_id: number; readonly title: string }
  readonly track: TrackTable
  readonly imported: TrackTable
  readonly account: { readonly id: number; readonly balance: number }
}

const trackColumns = [
  "track.id",
  "album_id as albumId",
  "track.name",
  "composer",
  "milliseconds",
  "bytes",
  "price"
] as const
const albumColumns = ["album.id", "artist_id as artistId", "title"] as const

const dialectFor = (engine: EngineName, url: string): Dialect => {
  if (engine === "pg") return new PostgresDialect({ pool: pgPool(url) })
  if (engine === "mysql") return new MysqlDialect({ pool: mysqlPool(url).pool as never })
  // Its SQLite dialect expects the methods of better-sqlite3.
  const database = sqliteDatabase(url)
  return new SqliteDialect({
    database: {
      close: () => database.close(),
      prepare: (sql) => {
        const statement = database.prepare(sql)
        return {
          reader: sql.startsWith("select"),
          all: (values) => statement.all(...(values as Array<SQLInputValue>)),
          run: (values) => statement.run(...(values as Array<SQLInputValue>)),
          iterate: (values) => statement.iterate(...(values as Array<SQLInputValue>))
        }
      }
    }
  })
}

const nestedOn = (db: Kysely<Tables>, engine: EngineName): (() => Promise<unknown>) => {
  // Its JSON helpers need a derived table to see the outer query, which MariaDB does not allow.
  if (engine === "mysql") {
    return async () => {
      const artists = await db.selectFrom("artist").selectAll().orderBy("id").execute()
      const albums = await db
        .selectFrom("album")
        .select(albumColumns)
        .where(
          "artist_id",
          "in",
          artists.map(({ id }) => id)
        )
        .orderBy("id")
        .execute()
      return nest(
        artists,
        albums,
        await db
          .selectFrom("track")
          .select(trackColumns)
          .where(
            "album_id",
            "in",
            albums.map(({ id }) => id)
          )
          .orderBy("id")
          .execute()
      )
    }
  }
  const { jsonArrayFrom } = engine === "pg" ? pgHelpers : (sqliteHelpers as unknown as typeof pgHelpers)
  const parsing = engine === "pg" ? db : db.withPlugin(new ParseJSONResultsPlugin())
  return () =>
    parsing
      .selectFrom("artist")
      .select((artist) => [
        "id",
        "name",
        jsonArrayFrom(
          artist
            .selectFrom("album")
            .select(albumColumns)
            .select((album) =>
              jsonArrayFrom(
                album.selectFrom("track").select(trackColumns).whereRef("album_id", "=", "album.id").orderBy("track.id")
              ).as("tracks")
            )
            .whereRef("artist_id", "=", "artist.id")
            .orderBy("album.id")
        ).as("albums")
      ])
      .orderBy("id")
      .execute()
}

/** Connects Kysely. */
export const kysely: Connect = async (engine, url) => {
  const db = new Kysely<Tables>({ dialect: dialectFor(engine, url) })
  const get = (id: number): Promise<unknown> =>
    db.selectFrom("track").select(trackColumns).where("id", "=", id).executeTakeFirstOrThrow()
  const work: Work = {
    get: inTurn(get),
    filter: inTurn((from) =>
      db
        .selectFrom("track")
        .select(trackColumns)
        .where((where) => where.between("album_id", from, from + 4))
        .orderBy("milliseconds", "desc")
        .orderBy("id")
        .limit(20)
        .execute()
    ),
    readAll: inTurn(() => db.selectFrom("track").select(trackColumns).orderBy("id").execute()),
    getAtOnce: atOnce(get),
    nested: inTurn(nestedOn(db, engine)),
    insert: (rows) =>
      db.transaction().execute(async (tx) => {
        for (const batch of batches(rows)) {
          const values = batch.map(({ id, albumId, name, composer, milliseconds, bytes, price }) => ({
            id,
            album_id: albumId,
            name,
            composer,
            milliseconds,
            bytes,
            price
          }))
          await tx.insertInto("imported").values(values).execute()
        }
      }),
    transfer: inTurn((id) =>
      db.transaction().execute(async (tx) => {
        const { balance } = await tx.selectFrom("account").selectAll().where("id", "=", id).executeTakeFirstOrThrow()
        await tx
          .updateTable("account")
          .set({ balance: balance - 1 })
          .where("id", "=", id)
          .execute()
        await tx
          .updateTable("account")
          .set({ balance: id })
          .where("id", "=", id + 1)
          .execute()
        return balance
      })
    )
  }
  return [{ name: "Kysely", role: "usual", work, close: () => db.destroy() }]
}
