import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, DateTime, Effect, Equal, Option, Schema } from "effect"
import { Column, Model, Repository } from "effect-tenon"
import { TestDatabase } from "effect-tenon/testing"

class Account extends Model.Class<Account>("Account")({
  id: Column.id,
  name: Schema.NonEmptyString,
  secret: Model.Sensitive(Schema.String),
  note: Schema.OptionFromNullOr(Schema.String),
  balance: Column.decimal(10, 2).pipe(Column.withDefault(BigDecimal.make(0n, 0))),
  visits: Schema.BigInt,
  createdAt: Column.createdAt,
  version: Column.version
}) {}

const fields = {
  id: 1,
  name: "Ada",
  secret: "s",
  note: Option.none<string>(),
  balance: BigDecimal.make(105n, 1),
  visits: 2n ** 60n,
  createdAt: DateTime.makeUnsafe("2020-01-01T12:00:00Z"),
  version: 0
}
const shown = {
  id: 1,
  name: "Ada",
  note: null,
  balance: "10.5",
  visits: "1152921504606846976",
  createdAt: "2020-01-01T12:00:00.000Z",
  version: 0
}

describe("a model as a schema", () => {
  it("is a JSON codec that gives instances", () => {
    const codec = Schema.toCodecJson(Account)
    expect(Schema.encodeSync(codec)(new Account(fields))).toEqual({ ...shown, secret: "s" })
    const decoded = Schema.decodeUnknownSync(codec)({ ...shown, secret: "s" })
    expect(decoded).toBeInstanceOf(Account)
    expect(Equal.equals(decoded, new Account(fields))).toBe(true)
  })

  it("validates in its constructor and in make", () => {
    expect(() => new Account({ ...fields, name: "" })).toThrow()
    expect(() => Account.make({ ...fields, id: 1.5 })).toThrow()
    expect(Account.make(fields)).toBeInstanceOf(Account)
  })

  it("keeps sensitive fields from clients, and generated ones out of their hands", () => {
    expect(Schema.encodeSync(Schema.toCodecJson(Account.json))(new Account(fields))).toEqual(shown)
    expect(Object.keys(Account.jsonCreate.fields)).toEqual(["name", "note", "balance", "visits"])
    expect(Object.keys(Account.jsonUpdate.fields)).toEqual(["name", "note", "balance", "visits", "version"])
  })

  it("asks an insert for the required fields only, and a patch for none", () => {
    expect(Schema.is(Account.insert)({ name: "Ada", secret: "s", visits: 0n })).toBe(true)
    expect(Schema.is(Account.insert)({ name: "Ada", visits: 0n })).toBe(false)
    expect(Schema.is(Account.patch)({})).toBe(true)
    expect(Schema.is(Account.patch)({ name: "" })).toBe(false)
  })

  it("describes itself as JSON Schema, without Tenon's annotations", () => {
    const document = JSON.stringify(Schema.toJsonSchemaDocument(Account.json))
    expect(document).toContain('"balance"')
    expect(document).not.toContain("tenon")
  })

  it.effect("treats a stored row like one made by hand", () =>
    Effect.gen(function* () {
      const stored = yield* (yield* Repository.make(Account)).insert(fields)
      expect(Equal.equals(stored, new Account(fields))).toBe(true)
      expect(Schema.is(Account)(stored)).toBe(true)
      expect(Schema.encodeSync(Schema.toCodecJson(Account))(stored)).toEqual({ ...shown, secret: "s" })
      expect(Object.keys(stored)).toEqual(Object.keys(fields))
    }).pipe(Effect.provide(TestDatabase.layer([Account])))
  )
})

class Person extends Model.Class<Person>("Person")({ id: Column.id, name: Schema.NonEmptyString }) {
  readonly initial = this.name[0]
  readonly #shouted = this.name.toUpperCase()
  get shouted() {
    return this.#shouted
  }
}

// It does not hand on the second argument.
class Pet extends Model.Class<Pet>("Pet")({ id: Column.id, name: Schema.NonEmptyString }) {
  readonly label: string
  constructor(fields: { readonly id: number; readonly name: string }) {
    super(fields)
    this.label = `${fields.id}: ${fields.name}`
  }
}

describe("a model's own members", () => {
  it.effect("runs initialisers and private members on every road", () =>
    Effect.gen(function* () {
      const people = yield* Repository.make(Person)
      const inserted = yield* people.insert({ name: "Ada" })
      const made = [
        inserted,
        yield* people.get(1),
        new Person({ id: 1, name: "Ada" }),
        Schema.decodeSync(Person)({ id: 1, name: "Ada" })
      ]
      for (const person of made) expect([person.initial, person.shouted]).toEqual(["A", "ADA"])
      const renamed = Model.set(inserted, { name: "Bo" })
      for (const person of [renamed, yield* people.save(renamed)])
        expect([person.initial, person.shouted]).toEqual(["B", "BO"])
    }).pipe(Effect.provide(TestDatabase.layer([Person])))
  )

  it.effect("runs its constructor", () =>
    Effect.gen(function* () {
      const pets = yield* Repository.make(Pet)
      const rex = yield* pets.insert({ name: "Rex" })
      expect(rex.label).toBe("1: Rex")
      yield* pets.save(Model.set(rex, { name: "Max" }))
      expect((yield* pets.find()).map((pet) => pet.label)).toEqual(["1: Max"])
    }).pipe(Effect.provide(TestDatabase.layer([Pet])))
  )
})
