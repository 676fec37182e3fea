/** Tenon's models of the benchmark's tables. */
import { Schema } from "effect"
import { Model, Relation } from "effect-tenon"

/** The columns of a track. */
export const trackFields = {
  id: Schema.Int,
  albumId: Schema.Int,
  name: Schema.String,
  composer: Schema.NullOr(Schema.String),
  milliseconds: Schema.Int,
  bytes: Schema.Int,
  price: Schema.Finite
}

/** The table that is read. */
export class Track extends Model.Class<Track>("Track")(trackFields) {}

/** The table that is inserted into. */
export class Imported extends Model.Class<Imported>("Imported")(trackFields) {}

/** The parent of tracks. */
export class Album extends Model.Class<Album>("Album")({ id: Schema.Int, artistId: Schema.Int, title: Schema.String }) {
  static readonly relations = { tracks: Relation.hasMany(() => Track) }
}

/** The parent of albums. */
export class Artist extends Model.Class<Artist>("Artist")({ id: Schema.Int, name: Schema.String }) {
  static readonly relations = { albums: Relation.hasMany(() => Album) }
}

/** The table that transactions update. */
export class Account extends Model.Class<Account>("Account")({ id: Schema.Int, balance: Schema.Int }) {}
