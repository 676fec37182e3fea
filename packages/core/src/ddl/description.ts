/** A table as one dialect sees it: names, and SQL for the rest. Models are turned into this, and DDL is written from it. */
import type { OnDelete } from "../relation/declaration.ts"

/** The name of a table. */
export interface TableName {
  readonly name: string
  readonly schema: string | undefined
}

/** A column. */
export interface ColumnDescription {
  readonly name: string
  readonly type: string
  readonly nullable: boolean
  readonly default: string | undefined
  readonly autoIncrement: boolean
}

/** An index, or a unique constraint. */
export interface IndexDescription {
  readonly name: string
  readonly columns: ReadonlyArray<string>
  /** The SQL of each part, which can be more than the column's name. */
  readonly parts: ReadonlyArray<string>
  readonly unique: boolean
  readonly where: string | undefined
}

/** A foreign key. */
export interface ForeignKeyDescription {
  readonly name: string
  readonly columns: ReadonlyArray<string>
  readonly parent: TableName
  readonly references: ReadonlyArray<string>
  readonly onDelete: OnDelete
}

/** A table. */
export interface TableDescription extends TableName {
  readonly columns: ReadonlyArray<ColumnDescription>
  readonly primaryKey: ReadonlyArray<string>
  readonly indexes: ReadonlyArray<IndexDescription>
  readonly checks: ReadonlyArray<{ readonly name: string; readonly sql: string }>
  readonly foreignKeys: ReadonlyArray<ForeignKeyDescription>
}

/** The same text for two names of one table. */
export const tableId = ({ name, schema }: TableName): string => JSON.stringify([schema, name])
