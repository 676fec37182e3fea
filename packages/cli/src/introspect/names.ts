/** Makes valid, distinct TypeScript names from any names in a database. */

const wordsOf = (name: string): Array<string> =>
  name
    .normalize("NFC")
    .replace(/([\p{Ll}\p{N}])(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll})/gu, "$1$3 $2$4")
    .split(/[^\p{ID_Continue}]+|_+/u)
    .filter((word) => word !== "")

const capitalised = (word: string): string => word.toLowerCase().replace(/^./u, (letter) => letter.toUpperCase())

const startingWell = (name: string, fallback: string): string =>
  /^\p{ID_Start}/u.test(name) && /^\p{ID_Continue}+$/u.test(name)
    ? name
    : fallback + name.replace(/[^\p{ID_Continue}]/gu, "")

/** `order_details` is `OrderDetails`. */
export const className = (name: string): string => startingWell(wordsOf(name).map(capitalised).join(""), "Table")

/** `Unit Price` is `unitPrice`. */
export const memberName = (name: string): string =>
  startingWell(
    wordsOf(name)
      .map((word, index) => (index === 0 ? word.toLowerCase() : capitalised(word)))
      .join(""),
    "field"
  )

/** The usual English plural. It is only a name, so a wrong one does no harm. */
export const plural = (name: string): string => {
  if (/[cC]hild$/.test(name)) return `${name}ren`
  if (/[pP]erson$/.test(name)) return `${name.slice(0, -4)}ople`
  if (/[^aeiou]y$/.test(name)) return `${name.slice(0, -1)}ies`
  if (/(?:ss|us|x|z|ch|sh)$/.test(name)) return `${name}es`
  return name.endsWith("s") ? name : `${name}s`
}

/** Hands out names, each once. */
export class Namer {
  private readonly taken: Set<string>

  constructor(reserved: Iterable<string>) {
    this.taken = new Set(reserved)
  }

  /** The first of the choices that is free, or else the last with a number. */
  take(...choices: ReadonlyArray<string>): string {
    let name = choices.find((choice) => !this.taken.has(choice))
    for (let number = 2; name === undefined || this.taken.has(name); number++) name = `${choices.at(-1)}${number}`
    this.taken.add(name)
    return name
  }
}

/** What a class cannot be called: the generated file's imports, and the globals that TypeScript guards. */
export const reservedClasses: ReadonlyArray<string> =
  "BigDecimal Column Model Relation Repository Schema Sql Object Symbol Promise Reflect".split(" ")

/** What a field or a relation cannot be called, since every row has it already. */
export const reservedMembers: ReadonlyArray<string> = [
  ...Object.getOwnPropertyNames(Object.prototype),
  "pipe",
  "then",
  "toJSON"
]
