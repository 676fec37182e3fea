import { DateTime, Effect, Layer } from "effect"
import { Op, Query, Repository } from "effect-tenon"
import { Article, Author, Comment } from "./models.ts"

/** Authors, whose addresses are inserted in lower case. */
export class Authors extends Repository.Service<Authors>()("blog/Authors", Author, {
  hooks: { beforeInsert: (author) => Effect.succeed({ ...author, email: author.email.toLowerCase() }) }
}) {}

/** Articles, and the step from draft to published. */
export class Articles extends Repository.Service<Articles>()("blog/Articles", Article, {
  extend: (articles) => ({
    published: articles.find({ publishedAt: Op.ne(null) }),
    publish: (article: Article) =>
      Effect.flatMap(DateTime.now, (publishedAt) => articles.update(article, { publishedAt }))
  })
}) {}

/** Comments, and how many each article has. */
export class Comments extends Repository.Service<Comments>()("blog/Comments", Comment, {
  extend: (comments) => ({
    countsByArticle: comments.find().pipe(
      Query.groupBy("articleId"),
      Query.aggregate({ total: "count" }),
      Effect.map((groups) => new Map(groups.map(({ articleId, total }) => [articleId, total])))
    )
  })
}) {}

/** All three, on whichever `Database` is provided. */
export const Repositories = Layer.mergeAll(Authors.layer, Articles.layer, Comments.layer)
