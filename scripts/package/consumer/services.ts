// This one imports nothing from the package at all.
import { Effect } from "effect"
import { Author, Post } from "./models.ts"
import { filter, firstPage, popular, totals, withPosts } from "./queries.ts"
import { Authors, direct, Posts } from "./repositories.ts"

export const finders = (authors: Authors["Service"]) => ({ all: authors.find(), save: authors.save })
export const methods = Effect.map(Posts, (posts) => ({ ...posts }))
export const inserted = Authors.use((authors) => authors.insert({ name: "Ada" }))
export const editor = Authors.use((authors) => authors.edit(1))
export const layer = Authors.layer
export const again = { direct, filter, firstPage, popular, totals, withPosts }
export const parts = { fields: Post.fields, insert: Post.insert, relations: Author.relations }
