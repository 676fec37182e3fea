/** A relation as a model declares it. Nothing is looked up yet, since the other model may not exist yet. */

/** The kinds of relation. */
export type Kind = "belongsTo" | "hasOne" | "hasMany" | "manyToMany" | "matching"

/** What the database does to a child when its parent is deleted. By default it refuses the delete. */
export type OnDelete = "cascade" | "setNull" | "restrict"

/** One name, or several for a composite key. */
export type Names<Name extends string = string> = Name | ReadonlyArray<Name>

/** The options of any kind of relation. */
export interface AnyOptions {
  readonly foreignKey?: Names
  readonly references?: Names
  readonly otherKey?: Names
  readonly onDelete?: OnDelete
  readonly through?: string | (() => unknown)
  readonly on?: { readonly [field: string]: string }
  readonly one?: boolean
}

/** A relation of the kind `K` to the model `Target`. */
export class Relation<out K extends Kind, out Target, out Options> {
  readonly kind: K
  readonly target: () => Target
  readonly options: Options

  /** @internal */
  constructor(kind: K, target: () => Target, options: Options) {
    this.kind = kind
    this.target = target
    this.options = options
  }
}
