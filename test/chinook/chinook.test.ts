import { describe, expect, layer } from "@effect/vitest"
import { BigDecimal, DateTime, Effect, Option, Schema } from "effect"
import { type Model, Op, Query, Repository, Sql } from "effect-tenon"
import { Statements } from "effect-tenon/testing"
import { chinookLayer, dataAvailable } from "../support/data.ts"
import { engines } from "../support/engines.ts"
import { chinookOnCsv } from "./csv.ts"
import { type ChinookModels, chinookModels, namingOn, pascalCase } from "./models.ts"

const money = BigDecimal.fromStringUnsafe
const day = (text: string) => DateTime.makeUnsafe(`${text}T00:00:00Z`)

// A limit with no ordering gives rows by key.
const everyRow = (models: ChinookModels) =>
  Effect.forEach(Object.values(models) as Array<Model.Any>, (model) =>
    Query.from(model).pipe(
      Query.limit(10_000),
      Effect.map((rows) => rows.map((row) => JSON.stringify(row)))
    )
  ).pipe(Effect.map((tables) => tables.flat()))

const backends = [
  ...engines.map((engine) => ({ ...engine, naming: namingOn(engine.name), loaded: () => chinookLayer(engine) })),
  { name: "csv", available: true, naming: pascalCase, loaded: chinookOnCsv }
]

for (const engine of backends) {
  const { naming } = engine
  const models = chinookModels(naming)
  const { Album, Artist, Customer, Employee, Invoice, InvoiceLine, Playlist, PlaylistTrack, Track } = models

  describe.skipIf(!dataAvailable || !engine.available)(`Chinook on ${engine.name}`, () => {
    layer(engine.loaded(), { timeout: "2 minutes" })((it) => {
      it.effect("gives the known counts", () =>
        Effect.gen(function* () {
          const counts = yield* Effect.all([
            Query.count(Query.from(Artist)),
            Query.count(Query.from(Album)),
            Query.count(Query.from(Track)),
            Query.count(Query.from(PlaylistTrack)),
            Query.from(Track).pipe(Query.where({ composer: null }), Query.count),
            Query.from(PlaylistTrack).pipe(Query.where({ playlistId: 1 }), Query.count),
            Query.from(Employee).pipe(Query.where({ reportsTo: 2 }), Query.count),
            Query.from(Artist).pipe(
              Query.where({ artistId: Op.notIn(Query.from(Album).pipe(Query.select("artistId"))) }),
              Query.count
            )
          ])
          expect(counts).toEqual([275, 347, 3503, 8715, 977, 3290, 3, 71])
        })
      )

      it.effect("finds the artists with most tracks", () =>
        Effect.gen(function* () {
          const albums = yield* Query.from(Album)
          const artistOf = new Map(albums.map((album) => [album.albumId, album.artistId]))
          const totals = new Map<number, { tracks: number; albums: number }>()
          for (const group of yield* Query.from(Track).pipe(
            Query.groupBy("albumId"),
            Query.aggregate({ tracks: "count" })
          )) {
            const artistId = artistOf.get(group.albumId!)!
            const { tracks, albums } = totals.get(artistId) ?? { tracks: 0, albums: 0 }
            totals.set(artistId, { tracks: tracks + group.tracks, albums: albums + 1 })
          }
          const top = [...totals].sort(([, a], [, b]) => b.tracks - a.tracks).slice(0, 2)
          const artists = yield* (yield* Repository.make(Artist)).findByIds(top.map(([id]) => id))
          expect(artists.map((artist) => artist.name)).toEqual(["Iron Maiden", "U2"])
          expect(top.map(([, total]) => total)).toMatchObject([{ tracks: 213, albums: 21 }, { tracks: 135 }])

          const u2 = Query.from(Artist).pipe(Query.where({ name: "U2" }), Query.select("artistId"))
          const byU2 = Query.from(Album).pipe(Query.where({ artistId: Op.in(u2) }), Query.select("albumId"))
          expect(yield* Query.from(Track).pipe(Query.where({ albumId: Op.in(byU2) }), Query.count)).toBe(135)
        })
      )

      it.effect("loads artists, albums and tracks in three statements", () =>
        Effect.gen(function* () {
          const { result, statements } = yield* Statements.capture(
            Query.from(Artist).pipe(
              Query.include("albums", (q) =>
                q.pipe(Query.include("tracks", (tracks) => tracks.pipe(Query.include("genre"))))
              )
            )
          )
          expect(statements).toHaveLength(3)
          const totals = result
            .map(({ name, albums }) => ({
              name,
              albums: albums.length,
              tracks: albums.flatMap((album) => album.tracks).length
            }))
            .sort((a, b) => b.tracks - a.tracks)
          expect(totals.slice(0, 2)).toEqual([
            { name: "Iron Maiden", albums: 21, tracks: 213 },
            { name: "U2", albums: 10, tracks: 135 }
          ])
          const tracks = result.flatMap(({ albums }) => albums.flatMap((album) => album.tracks))
          expect([totals.length, totals.filter(({ albums }) => albums === 0).length, tracks.length]).toEqual([
            275, 71, 3503
          ])
          expect(tracks.filter(({ genre }) => genre?.name === "Rock")).toHaveLength(1297)
          expect(yield* Query.from(Artist).pipe(Query.where({ albums: Op.none() }), Query.count)).toBe(71)
        })
      )

      it.effect("pairs playlists and tracks from either side", () =>
        Effect.gen(function* () {
          const playlists = yield* Statements.capture(
            Query.from(Playlist).pipe(
              Query.include("tracks"),
              Query.includeCount("tracks"),
              Query.orderBy("playlistId")
            )
          )
          const tracks = yield* Statements.capture(Query.from(Track).pipe(Query.include("playlists")))
          expect([playlists.statements.length, tracks.statements.length]).toEqual([2, 2])
          expect(playlists.result.slice(0, 3).map((row) => [row.tracks.length, row.tracksCount])).toEqual([
            [3290, 3290],
            [0, 0],
            [213, 213]
          ])
          const pairs = (yield* Query.from(PlaylistTrack)).map((row) => `${row.playlistId} ${row.trackId}`).sort()
          expect(
            playlists.result.flatMap((row) => row.tracks.map(({ trackId }) => `${row.playlistId} ${trackId}`)).sort()
          ).toEqual(pairs)
          expect(
            tracks.result.flatMap((row) => row.playlists.map(({ playlistId }) => `${playlistId} ${row.trackId}`)).sort()
          ).toEqual(pairs)
        })
      )

      it.effect("walks the hierarchy of employees, down and up", () =>
        Effect.gen(function* () {
          const down = yield* Statements.capture(
            Query.from(Employee).pipe(
              Query.where({ manager: null }),
              Query.include("reports", (q) => q.pipe(Query.include("reports"))),
              Query.one
            )
          )
          expect([down.result.lastName, down.statements.length]).toEqual(["Adams", 3])
          expect(down.result.reports.map((row) => [row, ...row.reports].map(({ lastName }) => lastName))).toEqual([
            ["Edwards", "Peacock", "Park", "Johnson"],
            ["Mitchell", "King", "Callahan"]
          ])
          const up = yield* Statements.capture(
            Query.from(Employee).pipe(
              Query.includeCount("customers"),
              Query.include("manager", (q) => q.pipe(Query.include("manager"))),
              Query.orderBy("customersCount", "desc"),
              Query.limit(1),
              Query.one
            )
          )
          expect(up.statements).toHaveLength(1)
          expect(up.result).toMatchObject({
            lastName: "Peacock",
            customersCount: 21,
            manager: { lastName: "Edwards", manager: { lastName: "Adams" } }
          })
        })
      )

      it.effect("adds and compares money exactly", () =>
        Effect.gen(function* () {
          const invoiced = yield* Query.from(Invoice).pipe(Query.aggregate({ sum: { sum: "total" } }), Query.one)
          const sold = yield* Query.from(InvoiceLine).pipe(Query.aggregate({ sum: { sum: "unitPrice" } }), Query.one)
          expect([invoiced.sum, sold.sum].map(BigDecimal.format)).toEqual(["2328.6", "2328.6"])

          const invoices = yield* Repository.make(Invoice)
          const cents = (yield* invoices.find()).map(({ total }) => Number(BigDecimal.scale(total, 2).value))
          const having = (test: (amount: number) => boolean) => cents.filter(test).length
          expect(yield* invoices.count({ total: money("13.86") })).toBe(49)
          expect(yield* invoices.count({ total: Op.gt(money("13.86")) })).toBe(having((n) => n > 1386))
          expect(yield* invoices.count({ total: Op.in([money("0.99"), money("1.980")]) })).toBe(
            having((n) => n === 99 || n === 198)
          )

          const best = yield* invoices
            .find()
            .pipe(
              Query.groupBy("customerId"),
              Query.aggregate({ spent: { sum: "total" } }),
              Query.having({ spent: money("49.62") }),
              Query.pluck("customerId")
            )
          expect(best).toEqual([6])
        })
      )

      it.effect("filters on dates that another program wrote", () =>
        Effect.gen(function* () {
          const invoices = yield* Repository.make(Invoice)
          const idsWhere = (filter: Query.Filter<typeof Invoice>) =>
            invoices.find(filter).pipe(Query.orderBy("invoiceId"), Query.pluck("invoiceId"))
          expect(yield* idsWhere({ invoiceDate: day("2021-01-01") })).toEqual([1])
          expect(yield* idsWhere({ invoiceDate: Op.between(day("2021-01-02"), day("2021-01-06")) })).toEqual([2, 3, 4])
          expect(yield* idsWhere({ invoiceDate: Op.in([day("2021-01-03"), day("2021-02-01")]) })).toEqual([3, 7, 8])
          expect(yield* invoices.count({ invoiceDate: Op.lt(day("2022-01-01")) })).toBe(83)
          const oldest = yield* Query.from(Employee).pipe(Query.aggregate({ born: { min: "birthDate" } }), Query.one)
          expect(DateTime.formatIso(oldest.born!)).toBe("1947-09-19T00:00:00.000Z")
        })
      )

      it.effect("reads by composite key, by pattern and by raw SQL", () =>
        Effect.gen(function* () {
          const entries = yield* Repository.make(PlaylistTrack)
          const keys = (yield* entries.find().pipe(Query.plain)).toReversed()
          expect((yield* entries.findByIds(keys)).map((entry) => ({ ...entry }))).toEqual(keys)
          expect(yield* entries.findById({ playlistId: 2, trackId: 1 })).toEqual(Option.none())

          const tracks = yield* Repository.make(Track)
          expect(yield* tracks.count({ name: Op.contains("\\") })).toBe(4)
          const customers = yield* Repository.make(Customer)
          expect(yield* customers.count({ lastName: Op.startsWith("KÖH") })).toBe(0)
          expect(yield* customers.count({ lastName: Op.startsWith("KÖH", { ignoreCase: true }) })).toBe(1)

          const invoices = yield* Repository.make(Invoice)
          const [table, key, total] = ["Invoice", "invoiceId", "total"].map((name) => Sql.identifier(naming(name)))
          expect(yield* invoices.findBySql(Sql.fragment`select * from ${table} order by ${key}`)).toEqual(
            yield* invoices.find().pipe(Query.orderBy("invoiceId"))
          )
          const [largest] = yield* Sql.rows(
            Sql.fragment`select max(${total}) as total from ${table}`,
            Schema.Struct({ total: Schema.BigDecimal })
          )
          expect(BigDecimal.format(largest!.total)).toBe("25.86")
        })
      )

      it.effect.skipIf(engine.name === "sqlite")("reads every row as SQLite does", () =>
        Effect.gen(function* () {
          const onSqlite = yield* Effect.provide(everyRow(chinookModels(pascalCase)), chinookLayer("sqlite"))
          expect(onSqlite).toHaveLength(15_607)
          // PostgreSQL's script drops the space that ends one city's name.
          const expected =
            engine.name === "pg" ? onSqlite.map((row) => row.replace('"Edinburgh "', '"Edinburgh"')) : onSqlite
          expect(yield* everyRow(models)).toEqual(expected)
        })
      )
    })
  })
}
