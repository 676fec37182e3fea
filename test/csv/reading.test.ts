import { BigDecimal, DateTime, Effect, Schema } from "effect"
import { Column, Model, Query, Sql } from "effect-tenon"
import iconv from "iconv-lite"
import { readdirSync, statSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "vitest"
import { folderWith, items, type Options } from "./formats.ts"

const raw = Sql.rows(Sql.fragment`SELECT * FROM item`)
const clean = "id,name\n1,Zoë\n2,\n"
const rows = [
  { id: 1, name: "Zoë" },
  { id: 2, name: null }
]

describe("a file reads as the clean one does", () => {
  const forms: Record<string, string | Buffer> = {
    "a byte-order mark": `\ufeff${clean}`,
    ...Object.fromEntries(
      ["utf16le", "utf16be", "utf32le", "utf32be"].map((name) => [name, iconv.encode(`\ufeff${clean}`, name)])
    ),
    "UTF-16 with no mark": iconv.encode(clean, "utf16le"),
    "Windows-1252": iconv.encode(clean, "windows-1252"),
    semicolons: clean.replaceAll(",", ";"),
    tabs: clean.replaceAll(",", "\t"),
    bars: clean.replaceAll(",", "|"),
    "a sep= line": `sep=;\n${clean.replaceAll(",", ";")}`,
    CRLF: clean.replaceAll("\n", "\r\n"),
    CR: clean.replaceAll("\n", "\r"),
    "mixed line ends": "id,name\r\n1,Zoë\n2,\r\n",
    "no last line end": clean.trimEnd(),
    "empty rows": "\nid,name\n\n1,Zoë\n,\n  \n2,\n,\n\n",
    "a title": `Our "items\n\n${clean}`,
    "a padded title": `Items,\n,\n${clean}`,
    "spaces after the separators": 'id, name\n1, "Zoë"\n2, \n',
    "quoted cells": '"id","name"\n"1","Zoë"\n"2",\n'
  }
  it.each(Object.entries(forms))("with %s, by a model or without, and is left alone", async (_, content) => {
    const { directory, run, bytes } = folderWith(content)
    const changed = () => statSync(join(directory, "item.csv")).ctimeMs
    const before = changed()
    expect(await run(items)).toEqual(rows)
    expect(await run(raw)).toEqual(rows.map((row) => ({ ...row, id: String(row.id) })))
    expect([readdirSync(directory), bytes(), changed()]).toEqual([["item.csv"], Buffer.from(content), before])
  })

  it("with names in another case, order and spacing", async () => {
    class OrderLine extends Model.Class<OrderLine>("OrderLine")({ id: Column.id, unitPrice: Schema.Int }) {}
    const { run } = folderWith("Lines, 2020\n Unit Price ,extra,ID\n5,x,1\n", {}, "Order Line.CSV")
    expect(await run(Query.plain(Query.from(OrderLine)))).toEqual([{ id: 1, unitPrice: 5 }])
  })

  it.each([
    ["gbk", "北京市"],
    ["windows-1251", "Москва"],
    ["shift_jis", "アイス"],
    ["windows-1250", "Wałbrzych"],
    ["macintosh", "Müller"]
  ])("in %s, once the option names it", async (encoding, name) => {
    const content = iconv.encode(`id,name\n1,${name}\n`, encoding)
    await expect(folderWith(content).run(items)).rejects.toThrow(/^item.csv, line 2: .*option encoding/)
    expect(await folderWith(content, { tables: { Item: { encoding } } }).run(items)).toEqual([{ id: 1, name }])
  })

  it.each(["São João, ação", "Hämeenlinnan pää", "“Élan” – 5 €, 3 m³", "¿Qué?", "Þórður"])(
    "in Western text: %s",
    async (name) => {
      expect(await folderWith(iconv.encode(`id;name\n1;${name}\n`, "windows-1252")).run(items)).toEqual([
        { id: 1, name }
      ])
    }
  )
})

describe("with no model", () => {
  it.each([
    [
      "a first column with no heading",
      ",a\n0,x\n1,y\n",
      [
        { column_1: "0", a: "x" },
        { column_1: "1", a: "y" }
      ]
    ],
    ["one column that ends in a separator's text", "a\nx\ny;z\n", [{ a: "x" }, { a: "y;z" }]],
    ["a heading with a comma and a space", '"a, b",c\n x , y\n', [{ "a, b": " x ", c: " y" }]],
    ["a repeated heading", "a,a\n1,2\n", [{ a: "1", a_2: "2" }]],
    ["empty cells between padded tabs", 'a\t b\t c\n\t ""\t 3\n', [{ a: null, b: "", c: "3" }]]
  ])("reads %s", async (_, content, expected) => {
    expect(await folderWith(content).run(raw)).toEqual(expected)
  })

  it("takes no row for the header when the rows are ragged", async () => {
    const content = "a,b,c\n1,2\n3,4\n"
    await expect(folderWith(content).run(raw)).rejects.toThrow(/line 2, column "c": .*headerLine/)
    expect(await folderWith(content, { headerLine: 2 }).run(raw)).toEqual([{ 1: "3", 2: "4" }])
  })

  it("asks which of two separators is meant", async () => {
    const content = "a,b;c\n1,2;3\n"
    await expect(folderWith(content).run(raw)).rejects.toThrow(/line 1: .*option separator/)
    expect(await folderWith(content, { separator: ";" }).run(raw)).toEqual([{ "a,b": "1,2", c: "3" }])
  })
})

const schemas = {
  int: Schema.Int,
  float: Schema.Number,
  decimal: Column.decimal(12, 2),
  boolean: Schema.Boolean,
  day: Column.date,
  instant: Schema.DateTimeUtc,
  choice: Schema.Literals(["a", "b"]),
  json: Column.json(Schema.Array(Schema.Int))
}
type Kind = keyof typeof schemas

const shown = (value: unknown) =>
  BigDecimal.isBigDecimal(value)
    ? BigDecimal.format(value)
    : DateTime.isDateTime(value)
      ? DateTime.formatIso(value)
      : value

const column = (kind: Kind, cells: ReadonlyArray<string>, options: Options = {}) => {
  class Item extends Model.Class<Item>("Item")({ id: Column.id, value: schemas[kind] as typeof Schema.String }) {}
  const lines = [["id", "Value"], ...cells.map((cell, index) => [index + 1, `"${cell}"`])]
  const { run } = folderWith(lines.map((line) => line.join(options.separator ?? ";")).join("\n"), options)
  return run(
    Query.from(Item).pipe(
      Query.orderBy("id"),
      Effect.map((found) => found.map(({ value }) => shown(value)))
    )
  )
}

describe("cells", () => {
  const day = "2020-04-03"
  it.each<[Kind, Array<string>, Array<unknown>, Options?]>([
    ["boolean", ["TRUE", "yes", "1", " Y ", "False", "NO", "0"], [true, true, true, true, false, false, false]],
    ["float", ["1.234", "1.234,5", "-0,5", "1 234,5", "1,5E3"], [1234, 1234.5, -0.5, 1234.5, 1500]],
    ["float", ["1,234", "1,234.5", "1'234.5", "12,34,567", ".5"], [1234, 1234.5, 1234.5, 1234567, 0.5]],
    ["float", ["(1.5)", "1.5-", "−1.5", "１２．５"], [-1.5, -1.5, -1.5, 12.5]],
    ["float", ["1,234"], [1.234], { decimalMark: "," }],
    ["float", ["1.234"], [1.234], { separator: "," }],
    ["int", ["1,234", "7.0", "+007"], [1234, 7, 7]],
    ["int", ["1,234"], [1234], { separator: "," }],
    ["int", ["2.500"], [2500], { decimalMark: "," }],
    ["decimal", ["1.234.567,89"], ["1234567.89"]],
    [
      "day",
      ["2020/4/3", "20200403", "3 Apr 2020", "April 3rd, 2020", "Fri, 03-APR-2020", "2020-04-03 00:00"],
      Array(6).fill(day)
    ],
    ["day", ["03/04/2020", "23.4.2020"], [day, "2020-04-23"]],
    ["day", ["4/3/2020", "4/23/2020"], [day, "2020-04-23"]],
    ["day", ["3/4/20", "3/4/50"], [day, "1950-04-03"], { dateOrder: "dmy", twoDigitYearsFrom: 1950 }],
    [
      "instant",
      ["2020-04-03 13:05", "3 Apr 2020 1:05 PM", "2020-04-03T15:05:00+02:00"],
      Array(3).fill(`${day}T13:05:00.000Z`)
    ],
    ["instant", ["2020-04-03 15:05"], [`${day}T13:05:00.000Z`], { timeZone: "Europe/Paris" }]
  ])("%s %j", async (kind, cells, expected, options) => {
    expect(await column(kind, cells, options)).toEqual(expected)
  })

  it.each<[Kind, Array<string>, string, Options?]>([
    ["day", [day, "03/04/2020"], "option dateOrder"],
    ["day", ["23/04/2020", "04/23/2020"], 'dateOrder "dmy"'],
    ["day", ["23/04/2020"], 'dateOrder "mdy"', { dateOrder: "mdy" }],
    ["day", ["23/04/20"], "option twoDigitYearsFrom"],
    ["day", ["2021-02-29"], "a date"],
    ["day", ["43924"], "a date"],
    ["day", ["2020-04-03 10:00"], "no time"],
    ["instant", ["2020-04-03T10:00+99:99"], "a date"],
    ["instant", ["2020-10-25 02:30"], "exactly once", { timeZone: "Europe/Paris" }],
    ["float", ["1,234"], "option decimalMark"],
    ["float", ["1.5", "1,5"], 'decimalMark "."'],
    ["float", ["N/A"], "a number"],
    ["float", ["(-1)"], "a number"],
    ["int", ["2.500"], "option decimalMark", { separator: "," }],
    ["int", ["1.0", "2.500"], "a whole number"],
    ["int", ["1.23E+15"], "a whole number"],
    ["int", [""], "empty"],
    ["decimal", ["0.125"], "expected"],
    ["boolean", ["maybe"], "true or false"],
    ["choice", ["a", "c"], '"a"'],
    ["json", ["[1"], "JSON"]
  ])("%s %j is refused", async (kind, cells, advice, options) => {
    await expect(column(kind, cells, options)).rejects.toMatchObject({
      _tag: "DecodeError",
      location: { file: "item.csv", line: cells.length + 1, column: "Value" },
      message: expect.stringContaining(advice)
    })
  })

  it("takes the decimal mark from another column", async () => {
    class Item extends Model.Class<Item>("Item")({ id: Column.id, count: Schema.Int, price: Schema.Number }) {}
    const all = Query.plain(Query.from(Item))
    expect(await folderWith("id;count;price\n1;2.500;0,5\n").run(all)).toEqual([{ id: 1, count: 2500, price: 0.5 }])
    await expect(folderWith("id;count;price\n1;2.500;0.5\n").run(all)).rejects.toThrow(/"count": expected a whole/)
  })
})

it.each<[string, string | Buffer, RegExp]>([
  ["a short row", 'id,name\n1,"a\nb"\n2\n', /line 4, column "name": the header has 2 cells and this row has 1/],
  ["a long row", "id,name\n1,a,b\n", /line 2, column "name": .*option separator/],
  ["a duplicate key", "Title\nID,name\n1,a\n\n01,b\n", /line 5, column "ID": another row/],
  ["a duplicate column", "id,Name,NAME\n1,a,b\n", /line 1, column "name": 2 columns/],
  ["a missing column", "id,title\n1,a\n", /line 1: .*no column "name".*Column.name/],
  ["an open quote", 'id,name\n1,a\n2,"b\n3,c\n', /line 3, column "name": a quote is opened/],
  ["a stray quote", 'id,name\n1,5" nail\n', /line 2, column "name": there is a quote/],
  ["no text", "", /line 1: there is no header/],
  ["a strange sep=", "sep=§\nid§name\n", /line 1: sep= must/],
  ["two encodings", Buffer.concat([Buffer.from(clean), Buffer.from("3,é\n", "latin1")]), /line 4: .*option encoding/],
  ["a workbook", Buffer.from("d0cf11e0a1b11ae1", "hex"), /a workbook/]
])("names the place of %s", async (_, content, message) => {
  const error = await folderWith(content).run(Effect.flip(items))
  expect(error).toMatchObject({ _tag: "DecodeError", location: { file: "item.csv" } })
  expect(error.message).toMatch(message)
})

it.each([{ separator: ":" }, { encoding: "klingon" }, { headerLine: 0 }, { dateOrder: "ymd" }, { timeZone: "Mars" }])(
  "refuses the option %j",
  async (options) => {
    await expect(folderWith(clean, options as Options).run(items)).rejects.toMatchObject({
      _tag: "InvalidInput",
      message: expect.stringContaining(Object.keys(options)[0]!)
    })
  }
)
