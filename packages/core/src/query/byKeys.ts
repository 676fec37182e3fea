/** Reads the rows for many keys in one statement, and pairs each key with its row. */
import * as Effect from "effect/Effect"
import type { CanonicalValue } from "../Dialect.ts"
import type { ReadError } from "../Errors.ts"
import type { Field } from "../model/field.ts"
import { badValue, attempt } from "../refusals.ts"
import { KeysIn } from "./operators.ts"
import { readRows } from "./read.ts"
import type { Spec } from "./spec.ts"

const identityText = (value: CanonicalValue | null): unknown =>
  value instanceof Uint8Array ? value.join() : typeof value === "bigint" ? String(value) : value

/** A value that is the same, as the key of a `Map`, for all records with equal values in these fields. */
export const identityOf = (fields: ReadonlyArray<Field>, record: object): unknown => {
  const part = (field: Field): unknown => identityText(field.operand(Reflect.get(record, field.key)))
  return fields.length === 1 ? part(fields[0]!) : JSON.stringify(fields.map(part))
}

const checkedIdentity = (spec: Spec, fields: ReadonlyArray<Field>, key: object): unknown => {
  try {
    return identityOf(fields, key)
  } catch (error) {
    throw badValue(spec.table.modelName, fields.map((field) => field.key).join(", "), error)
  }
}

/** For each key, which is a record of the unique `fields`, its row if it has one. */
export const readByKeys = (
  spec: Spec,
  fields: ReadonlyArray<Field>,
  keys: ReadonlyArray<object>
): Effect.Effect<Array<object | undefined>, ReadError> =>
  attempt(() => {
    const identities = keys.map((key) => checkedIdentity(spec, fields, key))
    const wanted = new Map(identities.map((identity, index) => [identity, keys[index]!]))
    const read = (some: ReadonlyArray<object>): Effect.Effect<ReadonlyArray<object>, ReadError> =>
      some.length === 0
        ? Effect.succeed([])
        : readRows({ ...spec, filters: [...spec.filters, new KeysIn(fields, some)] })

    return Effect.gen(function* () {
      const rows = yield* read([...wanted.values()])
      const found = new Map(rows.map((row) => [identityOf(fields, row), row]))
      // A collation that ignores case, accents or padding pairs a key with a row that is spelled differently.
      if (rows.length > 0 && fields.some((field) => field.kind === "text")) {
        const unpaired = [...wanted].filter(([identity]) => !found.has(identity))
        if ((yield* read(unpaired.map(([, key]) => key))).length > 0) {
          for (const [identity, key] of unpaired) {
            const [row] = yield* read([key])
            if (row !== undefined) found.set(identity, row)
          }
        }
      }
      return identities.map((identity) => found.get(identity))
    })
  })
