/** Splits text into records, keeping where each one is and which of its cells were quoted. */
import { CsvError, parse } from "csv-parse/sync"
import { stringify } from "csv-stringify/sync"
import { lineAt, problemIn } from "./problems.ts"

/** How the records of a file are written. */
export interface Syntax {
  readonly separator: string
  readonly lineEnd: string
  /** Whether spaces around cells are layout, as in `id, name`, rather than text. */
  readonly padded: boolean
}

/** The text of a cell. `null` is a cell with nothing in it, not even quotes. */
export type Cell = string | null

/** One record, and its bytes in the text, line end included. */
export interface CsvRecord {
  readonly cells: ReadonlyArray<Cell>
  readonly start: number
  readonly end: number
}

const quote = 0x22

// The parser tells this only through a callback for each cell, which makes it several times slower. The length of each
// cell is enough to find the next one in the text.
const markEmpty = (cells: Array<Cell>, text: Buffer, start: number, separator: number): void => {
  let position = start
  cells.forEach((cell, index) => {
    while (text[position] === 0x20) position++
    const isQuoted = text[position] === quote
    if (isQuoted) position += Buffer.byteLength(cell!) + cell!.split('"').length + 1
    else if (cell === "") cells[index] = null
    while (position < text.length && text[position++] !== separator && index < cells.length - 1);
  })
}

const syntaxErrors: Record<string, string> = {
  CSV_QUOTE_NOT_CLOSED: "a quote is opened and never closed.",
  INVALID_OPENING_QUOTE:
    "there is a quote inside a cell that does not start with one. Quote the cell, and double the quote.",
  CSV_INVALID_CLOSING_QUOTE: "there is text after a closing quote. A quote inside a cell is written twice.",
  CSV_NON_TRIMABLE_CHAR_AFTER_CLOSING_QUOTE:
    "there is text after a closing quote. A quote inside a cell is written twice."
}

/** Hands over each record from the byte `from` on, or only the first `most`. Throws `DecodeError` for bad quoting. */
export const forEachRecord = (
  file: string,
  text: Buffer,
  from: number,
  { separator, padded }: Pick<Syntax, "separator" | "padded">,
  use: (record: CsvRecord) => void,
  most?: number
): void => {
  let start = from
  try {
    parse(text.subarray(from), {
      delimiter: separator,
      record_delimiter: ["\r\n", "\n", "\r"],
      relax_column_count: true,
      trim: padded,
      ...(most === undefined ? {} : { to: most }),
      on_record: (cells: Array<string>, { bytes }) => {
        if (cells.includes("")) markEmpty(cells, text, start, separator.charCodeAt(0))
        const record = { cells, start, end: from + bytes }
        start = record.end
        use(record)
        return null
      }
    })
  } catch (error) {
    if (!(error instanceof CsvError)) throw error
    const column = typeof error["index"] === "number" ? `${error["index"] + 1}` : undefined
    throw problemIn(
      file,
      syntaxErrors[error.code] ?? `this is not valid CSV (${error.code}).`,
      lineAt(text, start),
      column
    )
  }
}

/** A record as text, with its line end. Empty text is quoted, so that it differs from NULL. */
export const recordText = (cells: ReadonlyArray<Cell>, { separator, lineEnd }: Syntax): string =>
  stringify([cells], {
    delimiter: separator,
    record_delimiter: lineEnd,
    quoted_match: /^\s|\s$|[\r\n]|^\ufeff/,
    cast: { string: (value) => (value === "" ? { value, quoted: true, quoted_empty: true } : value) }
  })

/** Whether a record is a gap between rows. */
export const isBlank = ({ cells, start, end }: CsvRecord, text: Buffer): boolean =>
  cells.every((cell) => cell === null || cell.trim() === "") && !text.subarray(start, end).includes(quote)
