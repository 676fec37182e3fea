import { Schema } from "effect"
import { Column, InvalidInput, Model, Query, Sql } from "effect-tenon"
import { describe, expect, it } from "vitest"
import { constraintName, snakeCase } from "../src/model/naming.ts"

const define = (fields: object, options?: object) => () =>
  Model.Class<object>("Thing")(fields as never, options as never)
const id = Column.id
const text = Schema.String
const one = Sql.fragment`1`

const mistakes: Array<[string, () => unknown, RegExp]> = [
  ["no key", define({ text }), /no "id" field.*primaryKey/],
  ["no fields", define({}, { primaryKey: [] }), /at least one field/],
  ["an unknown key", define({ text }, { primaryKey: ["code"] }), /unknown field "code"/],
  ["a key that is no list", define({ text }, { primaryKey: "text" }), /primaryKey.*list/],
  ["a key that repeats a field", define({ text }, { primaryKey: ["text", "text"] }), /"text" is declared twice/],
  ["a nullable key", define({ id: Schema.NullOr(Schema.Int) }), /Thing.id: .*nullable/],
  ["an unknown option", define({ id }, { tabel: "things" }), /unknown option "tabel"/],
  ["a field that is no schema", define({ id, name: "string" }), /Thing.name: .*schema/],
  ["a field that is undefined", define({ id, name: undefined }), /Thing.name: .*schema/],
  ["an optional field", define({ id, name: Schema.optional(text) }), /Thing.name: .*NullOr/],
  ["an optional key", define({ id, name: Schema.optionalKey(text) }), /Thing.name: .*NullOr/],
  ["a mixed union", define({ id, value: Schema.Union([text, Schema.Int]) }), /Thing.value: .*Column.json/],
  ["a schema with no column type", define({ id, value: Schema.Symbol }), /Thing.value: .*column type/],
  ["a field called __proto__", define({ id, ["__proto__"]: text }), /__proto__/],
  ["a field called constructor", define({ id, constructor: text }), /constructor.*Column.name/],
  ["two fields in one column", define({ id, aB: text, a_b: text }), /column "a_b" is declared twice/],
  ["two versions", define({ id, a: Column.version, b: Column.version }), /"version" is declared twice/],
  ["a second generated key", define({ id, other: id }), /Thing.other: .*auto-incremented/],
  [
    "a default that fails its check",
    define({ id, name: Schema.NonEmptyString.pipe(Column.withDefault("")) }),
    /Thing.name/
  ],
  ["a length on a number", define({ id, size: Schema.Int.pipe(Column.length(3)) }), /Thing.size: .*text and bytes/],
  ["unique JSON", define({ id, data: Column.json(text).pipe(Column.unique) }), /Thing.data: .*index/],
  ["an index on nothing", define({ id }, { indexes: [{ on: [] }] }), /at least one field/],
  ["an index with no list", define({ id }, { indexes: [{ on: "id" }] }), /index.*list/],
  ["an index on an unknown field", define({ id }, { indexes: [{ on: ["nmae"] }] }), /unknown field "nmae"/],
  ["a computed field that hides a column", define({ id }, { computed: { id: { schema: text, sql: one } } }), /twice/],
  ["a computed field given as text", define({ id }, { computed: { n: { schema: text, sql: "1" } } }), /Sql.fragment/],
  ["a check given as text", define({ id }, { checks: { positive: "id > 0" } }), /Sql.fragment/],
  ["a scale past the precision", () => Column.decimal(2, 3), /scale/],
  ["a class that is no model", () => Query.from(Date as never), /Model.Class/]
]

describe("declaring a model", () => {
  it.each(mistakes)("refuses %s", (_, declare, message) => {
    expect(declare).toThrow(InvalidInput)
    expect(declare).toThrow(message)
  })

  it("turns names into snake case", () => {
    expect(["BlogPost", "authorId", "HTMLPage", "line2Text", "étéÀParis"].map(snakeCase)).toEqual([
      "blog_post",
      "author_id",
      "html_page",
      "line2_text",
      "été_à_paris"
    ])
  })

  it("keeps long constraint names short and distinct", () => {
    const names = ["a", "b"].map((column) => constraintName("é".repeat(40), [column], "key"))
    expect(names[0]).not.toBe(names[1])
    for (const name of names) expect(Buffer.byteLength(name)).toBeLessThanOrEqual(63)
  })
})
