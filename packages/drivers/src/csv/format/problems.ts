/** Errors that point to a place in a file. They never quote a cell. */
import { DecodeError } from "../../../../core/src/index.ts"

/** The number of the line that holds a byte. */
export const lineAt = (text: Uint8Array, offset: number): number => {
  let line = 1
  for (let index = 0; index < Math.min(offset, text.length); index++) {
    if (text[index] === 10 || (text[index] === 13 && text[index + 1] !== 10)) line++
  }
  return line
}

/** Something is wrong with a file, perhaps at a line and in a column. */
export const problemIn = (file: string, problem: string, line?: number, column?: string): DecodeError => {
  const place = [
    file,
    ...(line === undefined ? [] : [`line ${line}`]),
    ...(column === undefined ? [] : [`column ${JSON.stringify(column)}`])
  ]
  return new DecodeError({ message: `${place.join(", ")}: ${problem}`, location: { file, line, column } })
}
