/** Models over the Chinook sample database, whose names differ between engines. */
import { Schema } from "effect"
import { Column, Model, Relation } from "effect-tenon"
import type { EngineName } from "../support/engines.ts"

/** Gives the database's name for a model or a field. */
export type Naming = (name: string) => string

/** `invoiceLineId` is `InvoiceLineId`. */
export const pascalCase: Naming = (name) => name[0]!.toUpperCase() + name.slice(1)

/** `invoiceLineId` is `invoice_line_id`. */
export const snakeCase: Naming = (name) => name.replace(/(?<=.)[A-Z]/g, "_$&").toLowerCase()

/** How Chinook's script for an engine spells its names. */
export const namingOn = (engine: EngineName): Naming => (engine === "pg" ? snakeCase : pascalCase)

const text = Schema.NullOr(Schema.String)
const integer = Schema.NullOr(Schema.Int)
const money = Column.decimal(10, 2)
const address = { address: text, city: text, state: text, country: text, postalCode: text, phone: text, fax: text }

/** The eleven models. */
export const chinookModels = (naming: Naming) => {
  const columns = <Fields extends Record<string, Schema.Top>>(fields: Fields) =>
    Object.fromEntries(Object.entries(fields).map(([key, field]) => [key, Column.name(naming(key))(field)])) as Fields

  class Artist extends Model.Class<Artist>("Artist")(columns({ artistId: Schema.Int, name: text }), {
    table: naming("Artist"),
    primaryKey: ["artistId"]
  }) {
    static readonly relations = { albums: Relation.hasMany(() => Album) }
  }

  class Album extends Model.Class<Album>("Album")(
    columns({ albumId: Schema.Int, title: Schema.String, artistId: Schema.Int }),
    { table: naming("Album"), primaryKey: ["albumId"] }
  ) {
    static readonly relations = { artist: Relation.belongsTo(() => Artist), tracks: Relation.hasMany(() => Track) }
  }

  class Genre extends Model.Class<Genre>("Genre")(columns({ genreId: Schema.Int, name: text }), {
    table: naming("Genre"),
    primaryKey: ["genreId"]
  }) {}

  class MediaType extends Model.Class<MediaType>("MediaType")(columns({ mediaTypeId: Schema.Int, name: text }), {
    table: naming("MediaType"),
    primaryKey: ["mediaTypeId"]
  }) {}

  class Track extends Model.Class<Track>("Track")(
    columns({
      trackId: Schema.Int,
      name: Schema.String,
      albumId: integer,
      mediaTypeId: Schema.Int,
      genreId: integer,
      composer: text,
      milliseconds: Schema.Int,
      bytes: integer,
      unitPrice: money
    }),
    { table: naming("Track"), primaryKey: ["trackId"] }
  ) {
    static readonly relations = {
      album: Relation.belongsTo(() => Album),
      genre: Relation.belongsTo(() => Genre),
      mediaType: Relation.belongsTo(() => MediaType),
      playlists: Relation.manyToMany(() => Playlist, { through: () => PlaylistTrack })
    }
  }

  class Playlist extends Model.Class<Playlist>("Playlist")(columns({ playlistId: Schema.Int, name: text }), {
    table: naming("Playlist"),
    primaryKey: ["playlistId"]
  }) {
    static readonly relations = {
      tracks: Relation.manyToMany(() => Track, {
        through: naming("PlaylistTrack"),
        foreignKey: naming("playlistId"),
        otherKey: naming("trackId")
      })
    }
  }

  class PlaylistTrack extends Model.Class<PlaylistTrack>("PlaylistTrack")(
    columns({ playlistId: Schema.Int, trackId: Schema.Int }),
    { table: naming("PlaylistTrack"), primaryKey: ["playlistId", "trackId"] }
  ) {}

  class Employee extends Model.Class<Employee>("Employee")(
    columns({
      employeeId: Schema.Int,
      lastName: Schema.String,
      firstName: Schema.String,
      title: text,
      reportsTo: integer,
      birthDate: Schema.NullOr(Schema.DateTimeUtc),
      hireDate: Schema.NullOr(Schema.DateTimeUtc),
      ...address,
      email: text
    }),
    { table: naming("Employee"), primaryKey: ["employeeId"] }
  ) {
    static readonly relations = {
      manager: Relation.belongsTo(() => Employee, { foreignKey: "reportsTo" }),
      reports: Relation.hasMany(() => Employee),
      customers: Relation.hasMany(() => Customer)
    }
  }

  class Customer extends Model.Class<Customer>("Customer")(
    columns({
      customerId: Schema.Int,
      firstName: Schema.String,
      lastName: Schema.String,
      company: text,
      ...address,
      email: Schema.String,
      supportRepId: integer
    }),
    { table: naming("Customer"), primaryKey: ["customerId"] }
  ) {
    static readonly relations = {
      supportRep: Relation.belongsTo(() => Employee),
      invoices: Relation.hasMany(() => Invoice)
    }
  }

  class Invoice extends Model.Class<Invoice>("Invoice")(
    columns({
      invoiceId: Schema.Int,
      customerId: Schema.Int,
      invoiceDate: Schema.DateTimeUtc,
      billingAddress: text,
      billingCity: text,
      billingState: text,
      billingCountry: text,
      billingPostalCode: text,
      total: money
    }),
    { table: naming("Invoice"), primaryKey: ["invoiceId"] }
  ) {
    static readonly relations = {
      customer: Relation.belongsTo(() => Customer),
      lines: Relation.hasMany(() => InvoiceLine)
    }
  }

  class InvoiceLine extends Model.Class<InvoiceLine>("InvoiceLine")(
    columns({
      invoiceLineId: Schema.Int,
      invoiceId: Schema.Int,
      trackId: Schema.Int,
      unitPrice: money,
      quantity: Schema.Int
    }),
    { table: naming("InvoiceLine"), primaryKey: ["invoiceLineId"] }
  ) {
    static readonly relations = { invoice: Relation.belongsTo(() => Invoice), track: Relation.belongsTo(() => Track) }
  }

  return { Artist, Album, Genre, MediaType, Track, Playlist, PlaylistTrack, Employee, Customer, Invoice, InvoiceLine }
}

/** What `chinookModels` gives. */
export type ChinookModels = ReturnType<typeof chinookModels>
