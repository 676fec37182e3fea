import { BigDecimal, Effect, Random, Schema } from "effect"
import { Column, Ddl, Model, Query, Repository, Sql } from "effect-tenon"
import iconv from "iconv-lite"
import { describe, expect, it } from "vitest"
import { folderWith, Item, items } from "./formats.ts"

const repository = Repository.make(Item)
const insert = (...names: ReadonlyArray<string | null>) =>
  Effect.flatMap(repository, (all) => all.insertMany(names.map((name) => ({ name }))))
const rename = (id: number, name: string | null) => Effect.flatMap(repository, (all) => all.update(id, { name }))
const remove = (id: number) => Effect.flatMap(repository, (all) => all.delete(id))

describe("a write keeps the rest of the file, byte for byte", () => {
  it.each([
    ["utf8", "", ",", "\n"],
    ["utf8", "\ufeffsep=;\r\n", ";", "\r\n"],
    ["utf16le", "\ufeff", "\t", "\r\n"],
    ["utf16be", "\ufeff", "|", "\r"],
    ["windows-1252", "", ";", "\r\n"]
  ])("in %s, after %j, with %j and %j", async (encoding, start, separator, lineEnd) => {
    const file = (...lines: Array<string>) =>
      iconv.encode(
        start + ["Café list", "", '"Notes",NAME ,Id', ...lines].join(lineEnd).replaceAll(",", separator),
        encoding
      )
    const { run, bytes } = folderWith(file('"007",a,01', '=A1,"b",2', ",,", "x,c,3", "y,d,4"))
    await run(Effect.all([rename(1, "é"), rename(4, "last"), remove(3)]))
    expect(bytes()).toEqual(file('"007",é,01', '=A1,"b",2', ",,", "y,last,4"))
    await run(Effect.all([insert("ü"), rename(4, "d"), rename(2, "e"), rename(5, "ö")]))
    expect(bytes()).toEqual(file('"007",é,01', "=A1,e,2", ",,", "y,d,4", ",ö,5", ""))
  })

  it("with padding, and a line end of the row's own", async () => {
    const { run, bytes } = folderWith("id, name, note\n1,  a,  b \r\n")
    await run(rename(1, " c"))
    expect(bytes().toString()).toBe('id, name, note\n1,  " c",  b \r\n')
    expect(await run(items)).toEqual([{ id: 1, name: " c" }])
  })
})

it.each([
  ["1;0,5;1,50;Yes;23/04/2020", "2;1,2340;-2,50;No;2020-04-03"],
  ["1;0.5;1.50;TRUE;4/23/2020", "2;1.2340;-2.50;FALSE;2020-04-03"]
])("writes values in the style of %s, with one reading", async (first, second) => {
  class Item extends Model.Class<Item>("Item")({
    id: Column.id,
    weight: Schema.Number,
    price: Column.decimal(8, 2),
    sold: Schema.Boolean,
    day: Column.date
  }) {}
  const before = `id;weight;price;sold;day\n${first}\n`
  const { run, bytes } = folderWith(before)
  const input = { weight: 1.234, price: BigDecimal.fromStringUnsafe("-2.5"), sold: false, day: "2020-04-03" }
  const row = await run(Effect.flatMap(Repository.make(Item), (all) => all.insert(input)))
  expect(bytes().toString()).toBe(`${before}${second}\n`)
  await run(Effect.flatMap(Repository.make(Item), (all) => all.delete(1)))
  expect(JSON.stringify(await run(Query.from(Item)))).toBe(JSON.stringify([row]))
})

it.each([
  ["NULL, empty text and their lookalikes", [null, "", "NULL", "007", " "], ["", '""', "NULL", "007", '" "']],
  [
    "formulas as text",
    ["=1+1", "+1", "-1", "@A", " =1", "\t1", "'=1", "'a", "a;=1"],
    ["'=1+1", "'+1", "'-1", "'@A", "' =1", `"'\t1"`, "''=1", "'a", '"a;=1"']
  ]
])("writes %s, and reads them back", async (_, names, cells) => {
  const { run, bytes } = folderWith(undefined)
  await run(Effect.andThen(Ddl.create([Item]), insert(...names)))
  expect(bytes().toString()).toBe(`id,name\n${cells.map((cell, index) => `${index + 1},${cell}\n`).join("")}`)
  expect((await run(items)).map(({ name }) => name)).toEqual(names)
})

describe("refuses, and leaves the file as it was,", () => {
  const western = iconv.encode("id,name\n1,é\n", "windows-1252")
  it.each<[string, Buffer, Effect.Effect<unknown, unknown, Effect.Services<ReturnType<typeof insert>>>, RegExp]>([
    ["text that the encoding lacks", western, insert("北"), /windows-1252/],
    ["a change that would read back as UTF-8", western, rename(1, "Ã©"), /option encoding/],
    ["a row that would hide the encoding", western, insert("ÀÉÎÕÜ"), /option encoding/],
    [
      "a row of NULLs",
      Buffer.from("a,b\n1,2\n"),
      Sql.execute(Sql.fragment`UPDATE item SET a = NULL, b = NULL`),
      /NULLs/
    ]
  ])("%s", async (_, content, write, message) => {
    const { run, bytes } = folderWith(content)
    await expect(run(write)).rejects.toMatchObject({ _tag: "InvalidInput", message: expect.stringMatching(message) })
    expect(bytes()).toEqual(content)
  })

  it("but not once the option names the encoding", async () => {
    const { run } = folderWith(western, { encoding: "windows-1252" })
    await run(rename(1, "Ã©"))
    expect(await run(items)).toEqual([{ id: 1, name: "Ã©" }])
  })
})

describe("any text survives any changes and a reopening", () => {
  const pieces = [
    ...",;\t|\"'=+-@\\ \r\n\u00a0\ufeff\u2028\u001a\ufffdé北",
    "\r\n",
    '""',
    "😀",
    "NULL",
    "007",
    "sep=;",
    "id"
  ]
  const text = Effect.gen(function* () {
    const length = yield* Random.nextIntBetween(-1, 5)
    if (length < 0) return null
    const picks = yield* Effect.replicateEffect(Random.nextIntBetween(0, pieces.length - 1), length)
    return picks.map((index) => pieces[index]).join("")
  })

  it.each([
    ["id,name\n", "utf8"],
    ["Title\r\nname;other;id", "utf8"],
    ["name, id\r", "utf8"],
    ["\ufeffother\tname\tid\r\n", "utf16le"]
  ])("under %j in %s", async (header, encoding) => {
    const { run } = folderWith(iconv.encode(header, encoding))
    const expected = new Map<number, string | null>()
    const changes = Effect.gen(function* () {
      const all = yield* repository
      const added = yield* Effect.replicateEffect(text, 60)
      const rows = added.map((name, index) => ({ id: Math.max(0, ...expected.keys()) + index + 1, name }))
      yield* all.insertMany(rows)
      for (const { id, name } of rows) expected.set(id, name)
      for (const id of (yield* Random.shuffle(expected.keys())).slice(0, 8)) {
        if (yield* Random.nextBoolean) {
          expected.set(id, yield* text)
          yield* rename(id, expected.get(id)!)
        } else {
          expected.delete(id)
          yield* remove(id)
        }
      }
    })
    for (let round = 0; round < 3; round++) {
      await run(Random.withSeed(changes, `${header} ${round}`))
      expect(await run(items)).toEqual(Array.from(expected, ([id, name]) => ({ id, name })))
    }
  })
})
