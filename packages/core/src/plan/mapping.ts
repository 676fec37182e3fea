/** A table's names and terms in one dialect, worked out once. */
import type { Dialect } from "../Dialect.ts"
import type { StoredField, Table } from "../model/table.ts"
import { quoteName, quoteTable } from "./names.ts"
import { Term } from "./term.ts"

/** The columns of a table under one alias. */
export interface Columns {
  /** Quoted. */
  readonly alias: string
  readonly all: ReadonlyArray<Term>
  readonly byKey: ReadonlyMap<string, Term>
  /** The select list of a whole row. */
  readonly selectList: string
}

/** A table in one dialect. */
export class Mapping {
  readonly dialect: Dialect
  readonly table: Table
  /** Quoted, with its schema. */
  readonly name: string
  /** The columns under the table's own name, which is how raw SQL can refer to them. */
  readonly columns: Columns
  private readonly quoted: ReadonlyMap<StoredField, string>
  private readonly aliased = new Map<string, Columns>()

  constructor(dialect: Dialect, table: Table) {
    this.dialect = dialect
    this.table = table
    this.name = quoteTable(dialect, table)
    this.quoted = new Map(table.fields.map((field) => [field, quoteName(dialect, field.name)]))
    this.columns = this.under(quoteName(dialect, table.name))
  }

  /** A column's quoted name, with no table before it. */
  column(field: StoredField): string {
    return this.quoted.get(field)!
  }

  /** A column under the table's own name. */
  term(field: StoredField): Term {
    return this.columns.byKey.get(field.key)!
  }

  /** The columns under a quoted alias. */
  under(alias: string): Columns {
    let columns = this.aliased.get(alias)
    if (columns === undefined) {
      const all = this.table.fields.map((field) => {
        const name = this.column(field)
        const sample = `SELECT ${name} FROM ${this.name} LIMIT 0`
        return new Term(this.dialect, this.table.modelName, field, `${alias}.${name}`, sample)
      })
      const byKey = new Map(all.map((term) => [term.field.key, term]))
      columns = { alias, all, byKey, selectList: all.map((term) => term.selected).join(", ") }
      this.aliased.set(alias, columns)
    }
    return columns
  }
}

const mappings = new WeakMap<Dialect, WeakMap<Table, Mapping>>()

/** The mapping of a table in a dialect. */
export const mappingOf = (dialect: Dialect, table: Table): Mapping => {
  let byTable = mappings.get(dialect)
  if (byTable === undefined) mappings.set(dialect, (byTable = new WeakMap()))
  let mapping = byTable.get(table)
  if (mapping === undefined) byTable.set(table, (mapping = new Mapping(dialect, table)))
  return mapping
}
