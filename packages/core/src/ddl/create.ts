/** Writes the statements that create a table. Nothing in DDL can be bound, so values are written as literals. */
import type { CanonicalValue, Codec, Dialect } from "../Dialect.ts"
import { constraintName } from "../model/naming.ts"
import type { Index, StoredField, Table } from "../model/table.ts"
import { mappingOf } from "../plan/mapping.ts"
import { quoteName } from "../plan/names.ts"
import { badValue, unsupported } from "../refusals.ts"
import type { Fragment } from "../sql/fragment.ts"
import { placeLiteral, renderFragment } from "../sql/render.ts"

const inline = (dialect: Dialect, sql: Fragment): string => renderFragment(sql, dialect, placeLiteral(dialect))

const defaultOf = (dialect: Dialect, field: StoredField): string | undefined => {
  const { role } = field.marks
  if (role === "createdAt" || role === "updatedAt") return dialect.ddl.now
  if (field.default?._tag === "Sql") return inline(dialect, field.default.sql)
  const value = field.default?._tag === "Value" ? field.store(field.default.value) : null
  if (value === null) return undefined
  const codec = dialect.codecs[field.kind] as Codec<CanonicalValue>
  codec.encode?.(value, field)
  return codec.literal(value)
}

const columnOf = (dialect: Dialect, table: Table, field: StoredField): string => {
  const name = quoteName(dialect, field.name)
  if (field.autoIncrement) return `${name} ${dialect.ddl.autoIncrement}`
  try {
    const type = field.nativeType ?? dialect.codecs[field.kind].columnType(field)
    const fallback = defaultOf(dialect, field)
    return `${name} ${type}${field.nullable ? "" : " NOT NULL"}${fallback === undefined ? "" : ` DEFAULT (${fallback})`}`
  } catch (error) {
    throw badValue(table.modelName, field.key, error)
  }
}

/** CREATE TABLE, then CREATE INDEX for each index. Each leaves what exists as it is. */
export const createStatements = (dialect: Dialect, table: Table): Array<string> => {
  const { ddl } = dialect
  const mapping = mappingOf(dialect, table)
  const name = (text: string): string => quoteName(dialect, text)
  const names = (fields: ReadonlyArray<StoredField>): string => fields.map((field) => mapping.column(field)).join(", ")
  const compared = (field: StoredField): string =>
    dialect.codecs[field.kind].compare?.(mapping.column(field)) ?? mapping.column(field)
  const sorted = (index: Index): string =>
    index.fields.map((field) => compared(field) + (field.nullable ? ddl.nullsFirstInIndex : "")).join(", ")

  if (!ddl.partialIndexes && table.indexes.some((index) => index.where !== undefined)) {
    throw unsupported(dialect.name, "partial indexes", `Leave where out of the indexes of ${table.modelName}.`)
  }
  const constraints = table.indexes.filter((index) => index.unique && index.where === undefined)
  // A unique constraint covers bare columns, so where filters compare an expression they need an index on that too.
  const companions = [table.primaryKey, ...constraints.map((index) => index.fields)]
    .filter((fields) => fields.some((field) => compared(field) !== mapping.column(field)))
    .map((fields): Index => {
      const indexName = constraintName(
        table.name,
        fields.map((field) => field.name),
        "cmp"
      )
      return { name: indexName, fields, unique: false, where: undefined }
    })
  const indexes = [...table.indexes.filter((index) => !constraints.includes(index)), ...companions]
  const keyIsInline = table.primaryKey[0]?.autoIncrement === true && ddl.autoIncrementIsKey

  const parts = [
    ...table.fields.map((field) => columnOf(dialect, table, field)),
    ...(table.primaryKey.length === 0 || keyIsInline ? [] : [`PRIMARY KEY (${names(table.primaryKey)})`]),
    ...constraints.map((index) => `CONSTRAINT ${name(index.name)} UNIQUE (${names(index.fields)})`),
    ...table.checks.map(([checkName, sql]) => `CONSTRAINT ${name(checkName)} CHECK (${inline(dialect, sql)})`),
    ...(ddl.inlineIndexes ? indexes.map((index) => `INDEX ${name(index.name)} (${sorted(index)})`) : [])
  ]
  const createIndex = (index: Index): string =>
    `CREATE ${index.unique ? "UNIQUE " : ""}INDEX IF NOT EXISTS ${ddl.indexOn(name(index.name), name(table.name), table.schema && name(table.schema))} ` +
    `(${sorted(index)})${index.where === undefined ? "" : ` WHERE ${inline(dialect, index.where)}`}`
  return [
    `CREATE TABLE IF NOT EXISTS ${mapping.name} (\n  ${parts.join(",\n  ")}\n)${ddl.tableOptions}`,
    ...(ddl.inlineIndexes ? [] : indexes.map(createIndex))
  ]
}
