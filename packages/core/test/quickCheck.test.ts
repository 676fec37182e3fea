import { describe, expect, it } from "@effect/vitest"
import { Schema } from "effect"
import { Column } from "../src/index.ts"
import { quickCheck } from "../src/model/quickCheck.ts"

const numbers = [0, -0, 1, -1.5, 2 ** 53 - 1, 2 ** 53, Number.NaN, Number.POSITIVE_INFINITY]
const values = [...numbers, 1n, "", "1", true, false, null, undefined, {}, [], Object("text"), Object(1)]

describe("quick checks", () => {
  const plain = {
    String: Schema.String,
    Boolean: Schema.Boolean,
    Number: Schema.Number,
    Int: Schema.Int,
    Finite: Schema.Finite,
    "a named Int": Schema.Int.pipe(Column.name("n")),
    "a branded Int": Schema.Int.pipe(Schema.brand("Id"))
  }
  it.each(Object.entries(plain))("agree with the schema %s, and with NullOr of it", (_, inner) => {
    for (const schema of [inner, Schema.NullOr(inner)]) {
      expect(values.map(quickCheck(schema.ast))).toEqual(values.map((value) => Schema.is(schema)(value)))
    }
  })

  const stricter = {
    "a second check": Schema.Int.check(Schema.isGreaterThan(0)),
    "a check on text": Schema.NonEmptyString,
    "a check that claims to be isInt": Schema.Number.check(Schema.makeFilter(() => false, Schema.isInt().annotations)),
    "a check on the union": Schema.NullOr(Schema.Int).check(Schema.makeFilter((value) => value !== 1)),
    "a check inside the union": Schema.NullOr(Schema.NonEmptyString),
    "a transformation": Schema.FiniteFromString,
    "a literal": Schema.Literal("a")
  }
  it.each(Object.entries(stricter))("leave %s to the schema", (_, schema) => {
    expect(quickCheck(schema.ast)).toBeUndefined()
  })
})
