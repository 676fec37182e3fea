/** What a backend gives the schema tools. It is loaded only when one of them runs. */
import type * as Effect from "effect/Effect"
import type { SqlError } from "effect/sql/SqlError"
import type { ColumnKind } from "../Dialect.ts"
import type { TableDescription } from "./description.ts"

/** Runs a statement that has no values, for its rows. */
export type Ask = (sql: string) => Effect.Effect<ReadonlyArray<ReadonlyArray<unknown>>, SqlError>

/** What an engine's name for a type means. */
export interface TypeInfo {
  /** The same for all the spellings of one type. */
  readonly name: string
  /** Absent if no kind of column fits. */
  readonly kind: ColumnKind | undefined
  readonly length?: number | undefined
  readonly precision?: number | undefined
  readonly scale?: number | undefined
  /** Whether the kind alone would lose something, so that a model must name the type. */
  readonly isSpecial?: boolean | undefined
  /** The members of an enum. */
  readonly values?: ReadonlyArray<string> | undefined
  /** The elements of an array. */
  readonly element?: TypeInfo | undefined
}

/** A table before and after a migration. One that is created has no `before`, and one that is dropped no `after`. */
export interface Alteration {
  readonly before: TableDescription | undefined
  readonly after: TableDescription | undefined
}

/** The comment before a query that stops its migration if it gives a row. */
export const expectNoRows = "-- tenon:expect-no-rows"

/** How an engine's schema is changed. */
export interface MigrationRules {
  /** Whether DDL is undone by a rollback. */
  readonly isTransactional: boolean
  /** The statements for some alterations, in an order that works. `others` are the tables that stay as they are. */
  readonly alter: (
    alterations: ReadonlyArray<Alteration>,
    others: ReadonlyArray<TableDescription>
  ) => ReadonlyArray<string>
  /**
   * A condition on a quoted column that holds for the values which a change of its type would alter, or leave
   * unreadable, without an error. Absent if the engine refuses all such values itself.
   */
  readonly misfit: (column: string, from: TypeInfo, to: TypeInfo) => string | undefined
  /** What makes a change of type take times as UTC, where a session is not in that zone already. */
  readonly inUtc?: string
  /** Reads the connection's settings. The effect that it gives puts back those that have changed since. */
  readonly rememberSettings?: (ask: Ask) => Effect.Effect<Effect.Effect<unknown, SqlError>, SqlError>
  /** A SELECT of whether this session has got the runners' lock, and the statement that gives it back. */
  readonly lock?: { readonly attempt: string; readonly release: string }
  /** Begins a transaction. With no `lock`, it must shut other runners out. */
  readonly begin: string
  /** For an engine that alters a table by making it again. */
  readonly rebuilding?: {
    /** Turns foreign keys off, so that dropping a table deletes no children. */
    readonly enter: string
    /** Puts the connection back as it should be, wherever a migration stopped. */
    readonly leave: ReadonlyArray<string>
    /** Counts the rows whose foreign keys point to nothing. */
    readonly violations: string
    /** Lists each table, index and trigger: its name, and its table's. */
    readonly objects: string
    /** Given any column, a statement to roll back, which fails if a view or a trigger reads what does not exist. */
    readonly compile: (table: string, column: string) => string
  }
}

/** How an engine's schema is read. */
export interface SchemaTools {
  /** The tables and views of the connection's own schema, and of the others that are named. */
  readonly inspect: (
    ask: Ask,
    schemas: ReadonlyArray<string>,
    /** The tables that matter. Where reading the others is costly, they can be given with no columns. */
    only?: ReadonlyArray<string>
  ) => Effect.Effect<ReadonlyArray<TableDescription>, SqlError>
  /** A SELECT of the name of the connection's own schema. */
  readonly ownSchema: string
  readonly typeOf: (type: string) => TypeInfo
  /** Rows that are the same for two expressions over a table that the engine takes as the same. */
  readonly normalise?: (ask: Ask, table: TableDescription, expression: string) => ReturnType<Ask>
  /** Absent if the backend has no migrations. */
  readonly migrations?: MigrationRules
}
