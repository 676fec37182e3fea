import { describe, expect, it } from "vitest"
import type { Lexicon } from "../src/Dialect.ts"
import { outline, scan } from "../src/sql/scanner.ts"

const pg: Lexicon = { dollarQuotes: true }
const mysql: Lexicon = { backslashEscapes: true, hashComments: true }
const sqlite: Lexicon = { bracketNames: true }

// Quoted runs show as «…» and comments as ‹…›.
const marked = (sql: string, lexicon: Lexicon) =>
  scan(sql, lexicon)
    .map(({ kind, text }) => (kind === "code" ? text : kind === "quoted" ? `«${text}»` : `‹${text}›`))
    .join("")

const cases: Array<[string, Lexicon, string]> = [
  ["doubled quotes", {}, `a «'it''s'» «"b""c"» «''» d`],
  ["comment marks in quotes", {}, `«'--'» a «'/*'» b`],
  ["quotes in comments", {}, "a ‹-- it's\n›b ‹/* \" */› c"],
  ["a comment that seems to close at once", {}, "‹/*/ a */› b"],
  ["a quote that never closes", {}, "a «'b ? c»"],
  ["a comment that never closes", {}, "a ‹/* b›"],
  ["a plain backslash", pg, "«'a\\'» b"],
  ["escape strings", pg, "E«'a\\'b'» date«'a\\'» c"],
  ["dollar quotes", pg, "«$$ ' $$» «$é$ $$ $é$» $1 a$b$ c"],
  ["nested comments", pg, "‹/* a /* b */ c */› d"],
  ["operators and subscripts", pg, "a #> b[1] ? c"],
  ["backslash escapes", mysql, `«'a\\'b'» «"c\\"d"» «'\\\\'» «\`e\\\`» f`],
  ["hash comments", mysql, "a ‹# ?\n›b"],
  ["two minus signs", mysql, "5--1 ‹-- ?\n›b ‹--›"],
  ["comments that do not nest", sqlite, "‹/* a /* b */› c"],
  ["names in brackets", sqlite, "«[a'?]» $$ b"]
]

describe("the SQL scanner", () => {
  it.each(cases)("reads %s", (_, lexicon, expected) => {
    expect(marked(expected.replace(/[«»‹›]/g, ""), lexicon)).toBe(expected)
  })

  it("outlines the outermost level", () => {
    expect(outline("f(a, (b)), ')' /* ( */ desc", pg)).toBe("f(), ''   desc")
  })

  it("keeps every character of every short text", () => {
    const alphabet = Array.from("'\"`[]$#-/*\\\nE")
    const texts = [1, 2, 3, 4].reduce((starts) => starts.flatMap((start) => alphabet.map((next) => start + next)), [""])
    for (const lexicon of [pg, mysql, sqlite]) {
      expect(
        texts.filter(
          (text) =>
            scan(text, lexicon)
              .map((run) => run.text)
              .join("") !== text
        )
      ).toEqual([])
    }
  })
})
