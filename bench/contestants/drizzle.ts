/** Drizzle with its JIT mappers: as it is usually written, and with prepared statements. */
import { asc, between, desc, eq, inArray, sql } from "drizzle-orm"
import { drizzle as onMysql } from "drizzle-orm/mysql2"
import { drizzle as onPg, type NodePgDatabase } from "drizzle-orm/node-postgres"
import { drizzle as onSqlite, type NodeSQLiteDatabase } from "drizzle-orm/node-sqlite"
import type { EngineName } from "../../test/support/environment.ts"
import { atOnce, batches, type Connect, inTurn, nest, type Work } from "../contestant.ts"
import { mysqlPool, pgPool, sqliteDatabase } from "./connections.ts"
import { drizzleSchema } from "./drizzleTables.ts"

type Tables = ReturnType<typeof drizzleSchema>
type Db = NodePgDatabase<Tables["relations"]>

const everything = {
  orderBy: { id: "asc" },
  with: { albums: { orderBy: { id: "asc" }, with: { tracks: { orderBy: { id: "asc" } } } } }
} as const

const usual = (db: Db, { artist, album, track, imported, account }: Tables, engine: EngineName): Work => {
  const get = async (id: number): Promise<unknown> => (await db.select().from(track).where(eq(track.id, id)))[0]
  // Its relational queries need lateral joins, which MariaDB lacks.
  const byLevel = async (): Promise<unknown> => {
    const artists = await db.select().from(artist).orderBy(artist.id)
    const albums = await db
      .select()
      .from(album)
      .where(
        inArray(
          album.artistId,
          artists.map(({ id }) => id)
        )
      )
      .orderBy(album.id)
    return nest(
      artists,
      albums,
      await db
        .select()
        .from(track)
        .where(
          inArray(
            track.albumId,
            albums.map(({ id }) => id)
          )
        )
        .orderBy(track.id)
    )
  }
  return {
    get: inTurn(get),
    filter: inTurn((from) =>
      db
        .select()
        .from(track)
        .where(between(track.albumId, from, from + 4))
        .orderBy(desc(track.milliseconds), asc(track.id))
        .limit(20)
    ),
    readAll: inTurn(() => db.select().from(track).orderBy(track.id)),
    getAtOnce: atOnce(get),
    nested: inTurn(engine === "mysql" ? byLevel : () => db.query.artist.findMany(everything)),
    insert: (rows) =>
      db.transaction(async (tx) => {
        for (const batch of batches(rows)) await tx.insert(imported).values(batch)
      }),
    transfer: inTurn((id) =>
      db.transaction(async (tx) => {
        const { balance } = (await tx.select().from(account).where(eq(account.id, id)))[0]!
        await tx
          .update(account)
          .set({ balance: balance - 1 })
          .where(eq(account.id, id))
        await tx
          .update(account)
          .set({ balance: id })
          .where(eq(account.id, id + 1))
        return balance
      })
    )
  }
}

// On node:sqlite a transaction takes no async function.
const synchronous = (db: NodeSQLiteDatabase, { imported, account }: Tables): Work => ({
  insert: async (rows) =>
    db.transaction((tx) =>
      batches(rows).forEach((batch) =>
        tx
          .insert(imported as never)
          .values(batch as never)
          .run()
      )
    ),
  transfer: inTurn((id) =>
    db.transaction((tx) => {
      const { balance } = tx
        .select()
        .from(account as never)
        .where(eq(account.id, id))
        .get() as unknown as { readonly balance: number }
      tx.update(account as never)
        .set({ balance: balance - 1 } as never)
        .where(eq(account.id, id))
        .run()
      tx.update(account as never)
        .set({ balance: id } as never)
        .where(eq(account.id, id + 1))
        .run()
      return balance
    })
  )
})

const prepared = (db: Db, { track }: Tables, engine: EngineName): Work => {
  const one = db
    .select()
    .from(track)
    .where(eq(track.id, sql.placeholder("id")))
    .prepare("one")
  const some = db
    .select()
    .from(track)
    .where(between(track.albumId, sql.placeholder("from"), sql.placeholder("to")))
    .orderBy(desc(track.milliseconds), asc(track.id))
    .limit(20)
    .prepare("some")
  const all = db.select().from(track).orderBy(track.id).prepare("all")
  const nested = engine === "mysql" ? undefined : db.query.artist.findMany(everything).prepare("nested")
  const get = async (id: number): Promise<unknown> => (await one.execute({ id }))[0]
  return {
    get: inTurn(get),
    filter: inTurn((from) => some.execute({ from, to: from + 4 })),
    readAll: inTurn(() => all.execute()),
    getAtOnce: atOnce(get),
    ...(nested && { nested: inTurn(() => nested.execute()) })
  }
}

const open = (
  engine: EngineName,
  url: string,
  { relations }: Tables
): { readonly db: unknown; readonly close: () => Promise<unknown> } => {
  if (engine === "sqlite") {
    const client = sqliteDatabase(url)
    return { db: onSqlite({ client, relations, jit: true }), close: async () => client.close() }
  }
  const db =
    engine === "pg"
      ? onPg({ client: pgPool(url), relations, jit: true })
      : onMysql({ client: mysqlPool(url), relations, jit: true })
  return { db, close: () => db.$client.end() }
}

/** Connects both, each with a pool of its own. */
export const drizzle: Connect = async (engine, url) => {
  const tables = drizzleSchema(engine)
  const [first, second] = [open(engine, url, tables), open(engine, url, tables)]
  const work = {
    ...usual(first.db as Db, tables, engine),
    ...(engine === "sqlite" && synchronous(first.db as NodeSQLiteDatabase, tables))
  }
  return [
    { name: "Drizzle", role: "usual", work, close: first.close },
    {
      name: "Drizzle, prepared",
      role: "prepared",
      work: prepared(second.db as Db, tables, engine),
      close: second.close
    }
  ]
}
