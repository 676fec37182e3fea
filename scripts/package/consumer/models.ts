// Each file here imports as little as it can: its declarations must name types from modules that it never mentions.
import { Schema } from "effect"
import { Column, Model, Relation } from "effect-tenon"

export class Author extends Model.Class<Author>("Author")({
  id: Column.id,
  name: Schema.NonEmptyString.pipe(Column.unique)
}) {
  static readonly relations = { posts: Relation.hasMany(() => Post) }
}

export class Post extends Model.Class<Post>("Post")({
  id: Column.id,
  authorId: Schema.Int,
  title: Schema.String,
  views: Schema.Int.pipe(Column.withDefault(0)),
  createdAt: Column.createdAt
}) {
  static readonly relations = { author: Relation.belongsTo(() => Author) }
}
