/** Writes the SET clause of an update. */
import type { Field } from "../model/field.ts"
import type { StoredField } from "../model/table.ts"
import { checkSize } from "../model/values.ts"
import { inexact, numberSchemaOf, resultField } from "../plan/aggregate.ts"
import type { Scope } from "../plan/scope.ts"
import { Term } from "../plan/term.ts"
import { Fragment } from "../sql/fragment.ts"
import { type Values, writtenField } from "./input.ts"

/** Stands in a patch for the field's own value plus an amount. */
export class Increment {
  readonly amount: unknown
  readonly negative: boolean
  constructor(amount: unknown, negative: boolean) {
    this.amount = amount
    this.negative = negative
  }
}

/** Whether the database works a value out, so that it can be validated only once it is written. */
export const isComputedValue = (value: unknown): boolean => value instanceof Fragment || value instanceof Increment

/** The assignment that counts one more update of a row. */
export const nextVersion = ({ mapping }: Pick<Scope, "mapping">, version: StoredField): string =>
  `${mapping.column(version)} = ${mapping.term(version).sql} + 1`

/** `column = value, …` for a patch. The version, if there is one, goes up unless the patch sets it. */
export const assignmentsOf = (scope: Scope, patch: Values): string => {
  const { draft, table, mapping } = scope
  const computed: Array<string> = []
  const plain: Array<string> = []
  for (const key of Object.keys(patch)) {
    const value = patch[key]
    const field = writtenField(table, key, value, "updatable")
    const term = mapping.term(field)
    const name = mapping.column(field)
    if (value instanceof Fragment) computed.push(`${name} = (${draft.raw(value)})`)
    else if (value instanceof Increment) computed.push(`${name} = ${incremented(scope, term, value)}`)
    else plain.push(`${name} = ${term.bind(draft, term.stored(value))}`)
  }
  const { version } = table.roles
  if (version !== undefined && !Object.hasOwn(patch, version.key)) plain.push(nextVersion(scope, version))
  // MySQL assigns from left to right, so what reads the row must come before what changes it.
  return [...computed, ...plain].join(", ")
}

// An amount with more digits than the column would be rounded by it.
const sized = (field: Field, precision: number | undefined, scale: number | undefined): Field => ({
  ...field,
  store: (value) => {
    const stored = field.store(value)
    checkSize({ ...field, precision, scale }, stored!)
    return stored
  }
})

const incremented = ({ draft }: Scope, term: Term, { amount, negative }: Increment): string => {
  const { dialect } = draft
  const { key, precision, scale } = term.field
  const field = sized(resultField(key, numberSchemaOf(term, "increment and decrement")), precision, scale)
  const amountTerm = new Term(dialect, term.modelName, field, term.sql)
  const placeholder = amount === undefined ? "1" : amountTerm.bind(draft, amountTerm.stored(amount))
  const sql = dialect.add(term.compared, placeholder, negative ? "-" : "+")
  if (sql === undefined) throw inexact(dialect.name, term)
  return sql
}
