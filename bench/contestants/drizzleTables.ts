/** Drizzle's tables. Its builders have the same methods for each engine, so one definition is typed as PostgreSQL's. */
import { defineRelations } from "drizzle-orm"
import * as mysql from "drizzle-orm/mysql-core"
import * as pg from "drizzle-orm/pg-core"
import * as sqlite from "drizzle-orm/sqlite-core"
import type { EngineName } from "../../test/support/environment.ts"

const ofPg = { table: pg.pgTable, integer: pg.integer, text: pg.text, float: pg.doublePrecision }

const builders = {
  pg: ofPg,
  mysql: { table: mysql.mysqlTable, integer: mysql.int, text: mysql.text, float: mysql.double },
  sqlite: { table: sqlite.sqliteTable, integer: sqlite.integer, text: sqlite.text, float: sqlite.real }
} as unknown as Record<EngineName, typeof ofPg>

/** The tables and their relations. Drizzle's types can only be inferred. */
// oxlint-disable-next-line typescript/explicit-function-return-type, typescript/explicit-module-boundary-types
export const drizzleSchema = (engine: EngineName) => {
  const { table, integer, text, float } = builders[engine]
  // oxlint-disable-next-line typescript/explicit-function-return-type
  const trackColumns = () => ({
    id: integer("id").primaryKey(),
    albumId: integer("album_id").notNull(),
    name: text("name").notNull(),
    composer: text("composer"),
    milliseconds: integer("milliseconds").notNull(),
    bytes: integer("bytes").notNull(),
    price: float("price").notNull()
  })
  const tables = {
    artist: table("artist", { id: integer("id").primaryKey(), name: text("name").notNull() }),
    album: table("album", {
      id: integer("id").primaryKey(),
      artistId: integer("artist_id").notNull(),
      title: text("title").notNull()
    }),
    track: table("track", trackColumns()),
    imported: table("imported", trackColumns()),
    account: table("account", { id: integer("id").primaryKey(), balance: integer("balance").notNull() })
  }
  const relations = defineRelations(tables, (r) => ({
    artist: { albums: r.many.album({ from: r.artist.id, to: r.album.artistId }) },
    album: { tracks: r.many.track({ from: r.album.id, to: r.track.albumId }) }
  }))
  return { ...tables, relations }
}
