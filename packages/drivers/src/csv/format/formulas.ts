/** Keeps a spreadsheet from running text as a formula, by the apostrophe that marks text in a cell. */

// Text that already has apostrophes before such a start gets one more, so that it too reads back as it was.
const dangerous = /^'*(?:[\t\r]|\s*[=+\-@＝＋－＠])/

/** Text as it is written. */
export const toSpreadsheetText = (text: string): string => (dangerous.test(text) ? `'${text}` : text)

/** Text as it was before it was written. */
export const fromSpreadsheetText = (cell: string): string =>
  cell.charCodeAt(0) === 0x27 && dangerous.test(cell) ? cell.slice(1) : cell
