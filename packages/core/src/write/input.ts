/** Checks what is given to a write. */
import { editsOf, originOf } from "../model/row.ts"
import { fieldOf, type StoredField, type Table } from "../model/table.ts"
import { invalid, isPlainRecord } from "../refusals.ts"
import { isRelation } from "../relation/link.ts"
import { withForeignKeys } from "../relation/parents.ts"
import { Fragment } from "../sql/fragment.ts"
import { renewedFields } from "./defaults.ts"

/** Values by field name. */
export type Values = Readonly<Record<string, unknown>>

/** Refuses any write to a read-only model. */
export const checkWritable = (table: Table): void => {
  if (table.readonly) throw invalid(table.modelName, "the model is read-only.")
}

/** The values of an input. A row gives its changes, and its other fields that `use` can write. */
export const valuesOf = (table: Table, input: unknown, use: "insertable" | "updatable"): Values => {
  if (isPlainRecord(input)) return withForeignKeys(table, input)
  if (!(input instanceof table.model)) {
    throw invalid(table.modelName, `expected an object of fields, or a row of ${table.modelName}.`)
  }
  // The `updatedAt` of a row that is a patch, or that was read and then changed, tells of an earlier write.
  const outdated =
    use === "updatable" || (originOf(input) !== undefined && editsOf(input) !== undefined) ? renewedFields(table) : []
  const kept = table.fields.filter((field) => field[use] && !outdated.includes(field))
  return Object.fromEntries([
    ...kept.map(({ key }) => [key, Reflect.get(input, key)]),
    ...(editsOf(input)?.changes ?? [])
  ])
}

/** The field that an entry of an input writes. */
export const writtenField = (
  table: Table,
  key: string,
  value: unknown,
  use: "insertable" | "updatable"
): StoredField => {
  if (isRelation(table, key)) {
    throw invalid(
      table.modelName,
      "only insert and save write related rows. Use link or setRelated for stored ones.",
      key
    )
  }
  const field = fieldOf(table, key)
  const refuse = (problem: string): never => {
    throw invalid(table.modelName, problem, key)
  }
  if (!field[use]) refuse(`this field cannot be ${use === "insertable" ? "inserted" : "updated"}. Leave it out.`)
  if (value === undefined) refuse("the value is undefined. Leave the field out, or give null.")
  if (value instanceof Fragment && table.primaryKey.includes(field)) refuse("a key must be a value, not raw SQL.")
  return field
}
