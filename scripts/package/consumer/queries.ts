import { Op, Query, Sql } from "effect-tenon"
import { Author, Post } from "./models.ts"

export const popular = Query.from(Post).pipe(Query.where({ views: Op.gt(100) }), Query.include("author"))
export const withPosts = Query.from(Author).pipe(Query.include("posts"), Query.includeCount("posts"))
export const firstPage = popular.pipe(Query.cursorPage({ size: 10 }))
export const totals = Query.from(Post).pipe(Query.groupBy("authorId"), Query.aggregate({ posts: "count" }))
export const filter = Op.or({ title: Op.startsWith("A") }, Sql.fragment`views > 1`)
