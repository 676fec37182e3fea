import { Schema } from "effect"
import { Column, Model } from "effect-tenon"

/** Someone who writes articles. */
export class Author extends Model.Class<Author>("Author")({
  id: Column.id,
  name: Schema.NonEmptyString,
  email: Schema.String.pipe(Column.unique),
  bio: Schema.NullOr(Schema.String)
}) {
  get byline(): string {
    return this.bio === null ? this.name : `${this.name}, ${this.bio}`
  }
}

/** A draft, until it has a `publishedAt`. */
export class Article extends Model.Class<Article>("Article")(
  {
    id: Column.id,
    authorId: Schema.Int,
    title: Schema.NonEmptyString,
    tags: Column.json(Schema.Array(Schema.String)).pipe(Column.withDefault([])),
    views: Schema.Int.pipe(Column.withDefault(0)),
    publishedAt: Schema.NullOr(Schema.DateTimeUtc),
    version: Column.version
  },
  { indexes: [{ on: ["authorId"] }] }
) {}

/** What a reader says about an article. */
export class Comment extends Model.Class<Comment>("Comment")(
  {
    id: Column.id,
    articleId: Schema.Int,
    body: Schema.NonEmptyString,
    createdAt: Column.createdAt
  },
  { indexes: [{ on: ["articleId"] }] }
) {}
