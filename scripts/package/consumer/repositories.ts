import { Repository } from "effect-tenon"
import { Author, Post } from "./models.ts"

export class Authors extends Repository.Service<Authors>()("blog/Authors", Author) {}

export class Posts extends Repository.Service<Posts>()("blog/Posts", Post, {
  extend: (posts) => ({ by: (authorId: number) => posts.find({ authorId }) })
}) {}

export const direct = Repository.make(Post)
