/** A program of models in a ring. Each has three relations, an include three deep, a nested filter and a nested insert. */
export const manyModels = (count: number): string => {
  const model = (index: number) => `M${(index + count) % count}`
  const each = (text: (index: number) => string) => Array.from({ length: count }, (_, index) => text(index)).join("")
  const declare = (index: number) => `
export class M${index} extends Model.Class<M${index}>("M${index}")({
  id: Column.id, parentId: Schema.Int, name${index}: Schema.String, note: Schema.NullOr(Schema.String)
}) {
  static readonly relations = {
    parent: Relation.belongsTo(() => ${model(index - 1)}),
    children: Relation.hasMany(() => ${model(index + 1)}),
    peers: Relation.manyToMany(() => ${model(index + 7)})
  }
}`
  const use = (index: number) => `
export const use${index} = Effect.gen(function* () {
  const repository = yield* Repository.make(M${index})
  yield* repository.insert({ parentId: 1, name${index}: "a", children: [{ name${(index + 1) % count}: "b" }] })
  const rows = yield* repository.find({ children: Op.some({ peers: Op.none({ note: null }) }) }).pipe(
    Query.include("children", (q) => q.pipe(Query.include("peers", Query.include("parent")), Query.limit(3))),
    Query.include("parent"),
    Query.orderBy("parent.note")
  )
  return rows[0]!.children[0]!.peers[0]!.parent.name${(index + 7) % count}.length
})`
  return `import { Effect, Schema } from "effect"
import { Column, Model, Op, Query, Relation, Repository } from "effect-tenon"
${each(declare)}${each(use)}
`
}
