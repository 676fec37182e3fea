import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Column, Ddl, Model, Query, Relation, Repository } from "effect-tenon"
import { Statements } from "effect-tenon/testing"
import { engines } from "../support/engines.ts"

const looseTypes = {
  sqlite: ["TEXT COLLATE NOCASE", "TEXT COLLATE RTRIM"],
  pg: [],
  mysql: ["VARCHAR(40) COLLATE utf8mb4_general_ci", "VARCHAR(40) COLLATE utf8mb4_unicode_520_ci"]
}

const modelsWith = (type: string | undefined) => {
  const code = type === undefined ? Schema.String : Schema.String.pipe(Column.nativeType(type))
  class Word extends Model.Class<Word>("Word")({ id: Column.id, code }) {
    static readonly relations = { same: Relation.matching(() => Word, { on: { code: "code" } }) }
  }
  class Tag extends Model.Class<Tag>("Tag")({ id: code }) {
    static readonly relations = { others: Relation.manyToMany(() => Tag, { foreignKey: "a", otherKey: "b" }) }
  }
  return { Word, Tag }
}

const spellingsOf = (word: string) =>
  Array.from({ length: 2 ** word.length }, (_, bits) =>
    word.replace(/./g, (letter, at) => ((bits >> at) & 1 ? letter.toUpperCase() : letter))
  )

for (const engine of engines) {
  for (const type of [undefined, ...looseTypes[engine.name]]) {
    const { Word, Tag } = modelsWith(type)
    const loaded = Effect.fnUntraced(function* (stored: Array<string>, asked: Array<string>) {
      yield* Ddl.create([Word])
      const words = yield* Repository.make(Word)
      yield* words.insertMany(stored.map((code) => ({ code })))
      const rows = asked.map((code) => ({ code }))
      const { result, statements } = yield* Statements.capture(words.load(rows, "same"))
      expect(result.map(({ same }) => same)).toEqual(
        yield* Effect.forEach(rows, (row) => words.find(row).pipe(Query.orderBy("id")))
      )
      const limited = yield* words.load(rows, "same", (q) => q.pipe(Query.limit(1)))
      expect(limited.map(({ same }) => same)).toEqual(result.map(({ same }) => same.slice(0, 1)))
      return statements.length
    }, Effect.provide(engine.layer))

    describe.skipIf(!engine.available)(`keys of ${type ?? "exact text"} on ${engine.name}`, () => {
      it.live("pair as single statements would, in one statement", () =>
        Effect.gen(function* () {
          const stored = ["ab", "AB", "ab ", "é", "Only", "s", "x"]
          expect(yield* loaded(stored, ["ab", "AB", "aB", "ab ", "e", "é", "É", "only", "ß", "s", "x", "none"])).toBe(1)
        })
      )

      it.live("pair when the collation equates other letters", () => loaded(["ø", "b"], ["a", "o", "b", "c"]))

      it.live("pair when one word has very many spellings", () =>
        Effect.gen(function* () {
          expect(yield* loaded(["abcdefg", "ABCDEFG", "abcDEFG"], spellingsOf("abcdefg"))).toBe(2)
        })
      )

      it.live.skipIf(type === undefined || type.includes("RTRIM"))("are linked once, however they are spelled", () =>
        Effect.gen(function* () {
          yield* Ddl.create([Tag])
          const tags = yield* Repository.make(Tag)
          yield* tags.insertMany([{ id: "a" }, { id: "b" }])
          yield* tags.link("A", "others", ["b", "B"])
          yield* tags.setRelated("a", "others", ["B"])
          expect(yield* tags.related("A", "others").pipe(Query.pluck("id"))).toEqual(["b"])
          expect((yield* tags.findByIds(["B", "a", "A"])).map(({ id }) => id)).toEqual(["b", "a", "a"])
        }).pipe(Effect.provide(engine.layer))
      )
    })
  }
}
