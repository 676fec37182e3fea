/** The relations that foreign keys imply. */
import { type ForeignKeyDescription, tableId } from "../../../core/src/ddl/description.ts"
import { type Code, list, literal, record } from "./code.ts"
import type { ModelPlan } from "./models.ts"
import { memberName, plural } from "./names.ts"

interface Edge {
  readonly child: ModelPlan
  readonly parent: ModelPlan
  readonly key: ForeignKeyDescription
}

const fieldsOf = (model: ModelPlan, columns: ReadonlyArray<string>): Code =>
  columns.length === 1 ? literal(model.keyOf(columns[0]!)) : list(columns.map((column) => literal(model.keyOf(column))))

const sameSet = (a: ReadonlyArray<string>, b: ReadonlyArray<string>): boolean =>
  a.length === b.length && a.every((name) => b.includes(name))

// SQLite takes a foreign key to anything at all, and a relation has to be sound.
const isSound = ({ child, parent, key: { columns, references, onDelete } }: Edge): boolean => {
  const kindOf = (model: ModelPlan, column: string): string =>
    (model.infoOf(column).kind ?? "text").replace("bigint", "int")
  const isNullable = (column: string): boolean =>
    child.table.columns.some(({ name, nullable }) => name === column && nullable)
  return (
    parent.uniques.some((unique) => sameSet(unique, references)) &&
    columns.every((column, index) => kindOf(child, column) === kindOf(parent, references[index]!)) &&
    (onDelete !== "setNull" || columns.every(isNullable)) &&
    !(child === parent && columns.join() === references.join())
  )
}

// `support_rep_id` leads to a `supportRep`.
const roleOf = ({ parent, key: { columns } }: Edge): string => {
  const stem = columns.length === 1 ? /^(.+?)(?:Id|Key|Code)$/.exec(memberName(columns[0]!))?.[1] : undefined
  return stem ?? memberName(parent.name)
}

const isToKey = ({ parent, key }: Edge): boolean => key.references.join() === parent.primaryKey.join()

// Its key, or else all that it has, is its two foreign keys.
const isJoinTable = ({ table, primaryKey }: ModelPlan, edges: ReadonlyArray<Edge>): boolean => {
  const paired = edges.flatMap(({ key }) => key.columns)
  return (
    edges.length === 2 &&
    edges.every(isToKey) &&
    sameSet(primaryKey.length === 0 ? table.columns.map(({ name }) => name) : primaryKey, paired)
  )
}

/** For each model, its relations as `name: Relation.…` lines. */
export const relationsOf = (models: ReadonlyArray<ModelPlan>): Map<ModelPlan, Array<string>> => {
  const lines = new Map(models.map((model) => [model, [] as Array<string>]))
  const add = (owner: ModelPlan, names: ReadonlyArray<string>, kind: string, target: ModelPlan, options: Code): void =>
    void lines
      .get(owner)!
      .push(`${owner.members.take(...names)}: Relation.${kind}(() => ${target.name}, ${options.text})`)
  const edges = models.flatMap((child) =>
    child.table.foreignKeys
      .flatMap((key) =>
        models.filter(({ table }) => tableId(table) === tableId(key.parent)).map((parent) => ({ child, parent, key }))
      )
      .filter(isSound)
  )
  const link = (edge: Edge): ReadonlyArray<readonly [string, Code | false]> => [
    ["foreignKey", fieldsOf(edge.child, edge.key.columns)],
    ["references", !isToKey(edge) && fieldsOf(edge.parent, edge.key.references)]
  ]
  const via = (edge: Edge, name: string): string =>
    `${name}By${roleOf(edge).replace(/^./u, (letter) => letter.toUpperCase())}`

  for (const edge of edges) {
    const { child, parent, key } = edge
    add(
      child,
      [roleOf(edge), `${roleOf(edge)}Row`],
      "belongsTo",
      parent,
      record([...link(edge), ["onDelete", key.onDelete !== "restrict" && literal(key.onDelete)]])
    )
  }
  for (const edge of edges) {
    const { child, parent, key } = edge
    const isOne = child.uniques.some((unique) => sameSet(unique, key.columns))
    const name = isOne ? memberName(child.name) : plural(memberName(child.name))
    const isOnly = edges.filter((other) => other.child === child && other.parent === parent).length === 1
    add(
      parent,
      isOnly ? [name, via(edge, name)] : [via(edge, name)],
      isOne ? "hasOne" : "hasMany",
      child,
      record(link(edge))
    )
  }
  for (const join of models) {
    const pair = edges.filter(({ child }) => child === join)
    if (!isJoinTable(join, pair)) continue
    for (const [near, far] of [pair, pair.toReversed()] as Array<[Edge, Edge]>) {
      const options = record([
        ["through", { value: undefined, text: `() => ${join.name}` }],
        ["foreignKey", fieldsOf(join, near.key.columns)],
        ["otherKey", fieldsOf(join, far.key.columns)]
      ])
      add(
        near.parent,
        [plural(roleOf(far)), `${plural(roleOf(far))}Via${join.name}`],
        "manyToMany",
        far.parent,
        options
      )
    }
  }
  return lines
}
