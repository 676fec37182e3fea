/** The bare driver, with prepared statements and SQL written by hand. */
import type { SQLInputValue, StatementSync } from "node:sqlite"
import type { EngineName } from "../../test/support/environment.ts"
import { atOnce, batches, type Connect, inTurn, nest, type Work } from "../contestant.ts"
import { mysqlPool, pgPool, sqliteDatabase } from "./connections.ts"

type Rows = Array<{
  readonly id: number
  readonly artistId: number
  readonly albumId: number
  readonly balance: number
}>
type Send = (sql: string, values?: Array<SQLInputValue>) => Rows | Promise<Rows>

interface Driver {
  readonly send: Send
  readonly reserve: () => Promise<{ readonly send: Send; readonly release: () => void }>
  readonly close: () => Promise<unknown>
}

const memo = <A>(make: (sql: string, count: number) => A): ((sql: string) => A) => {
  const made = new Map<string, A>()
  return (sql) => made.get(sql) ?? made.set(sql, make(sql, made.size)).get(sql)!
}

const drivers: Record<EngineName, (url: string) => Driver> = {
  sqlite: (url) => {
    const database = sqliteDatabase(url)
    const prepare = memo<StatementSync>((sql) => database.prepare(sql))
    const send: Send = (sql, values = []) => prepare(sql).all(...values) as unknown as Rows
    return { send, reserve: async () => ({ send, release: () => {} }), close: async () => database.close() }
  },
  pg: (url) => {
    const pool = pgPool(url)
    const named = memo((sql, count) => {
      let position = 0
      return { name: `s${count}`, text: sql.replaceAll("?", () => `$${++position}`) }
    })
    const on =
      (client: Pick<typeof pool, "query">): Send =>
      async (sql, values = []) =>
        (await client.query({ ...named(sql), values })).rows as Rows
    return {
      send: on(pool),
      reserve: () => pool.connect().then((client) => ({ send: on(client), release: () => client.release() })),
      close: () => pool.end()
    }
  },
  mysql: (url) => {
    const pool = mysqlPool(url)
    const on =
      (client: Pick<typeof pool, "execute">): Send =>
      async (sql, values = []) =>
        (await client.execute(sql, values as never))[0] as unknown as Rows
    return {
      send: on(pool),
      reserve: () => pool.getConnection().then((client) => ({ send: on(client), release: () => client.release() })),
      close: () => pool.end()
    }
  }
}

const selectTracks = 'SELECT id, album_id AS "albumId", name, composer, milliseconds, bytes, price FROM track'

/** Connects the driver. */
export const driver: Connect = async (engine, url) => {
  const { send, reserve, close } = drivers[engine](url)
  const transaction = async (body: (send: Send) => Promise<unknown>): Promise<unknown> => {
    const connection = await reserve()
    await connection.send("BEGIN")
    const result = await body(connection.send)
    await connection.send("COMMIT")
    connection.release()
    return result
  }
  const byKey = `${selectTracks} WHERE id = ?`
  const longest = `${selectTracks} WHERE album_id BETWEEN ? AND ? ORDER BY milliseconds DESC, id LIMIT 20`
  const all = `${selectTracks} ORDER BY id`
  const get = async (id: number): Promise<unknown> => (await send(byKey, [id]))[0]
  const work: Work = {
    get: inTurn(get),
    filter: inTurn((from) => send(longest, [from, from + 4])),
    readAll: inTurn(() => send(all)),
    getAtOnce: atOnce(get),
    nested: inTurn(async () =>
      nest(
        await send("SELECT id, name FROM artist ORDER BY id"),
        await send('SELECT id, artist_id AS "artistId", title FROM album ORDER BY id'),
        await send(all)
      )
    ),
    insert: (rows) =>
      transaction(async (own) => {
        for (const batch of batches(rows)) {
          await own(
            `INSERT INTO imported VALUES ${batch.map(() => "(?, ?, ?, ?, ?, ?, ?)").join()}`,
            batch.flatMap((row) => Object.values(row) as Array<SQLInputValue>)
          )
        }
      }),
    transfer: inTurn((id) =>
      transaction(async (own) => {
        const { balance } = (await own("SELECT id, balance FROM account WHERE id = ?", [id]))[0]!
        await own("UPDATE account SET balance = ? WHERE id = ?", [balance - 1, id])
        await own("UPDATE account SET balance = ? WHERE id = ?", [id, id + 1])
        return balance
      })
    )
  }
  return [{ name: "Driver", role: "floor", work, close }]
}
