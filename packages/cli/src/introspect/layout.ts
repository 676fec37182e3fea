/** Source text that knows where it can be broken into lines. */

/** Some source, on one line. */
export interface Source {
  readonly text: string
  /** The list that it ends with, whose items can each take a line. */
  readonly group?: Group | undefined
  /** A remark for the line above it. */
  readonly comment?: string | undefined
}

interface Group {
  readonly head: Source
  readonly open: string
  readonly items: ReadonlyArray<Source>
  readonly close: string
}

const width = 120

/** A list between brackets. */
export const grouped = (head: Source, open: string, items: ReadonlyArray<Source>, close: string): Source => {
  const inside = items.map(({ text }) => text).join(", ")
  return {
    text: `${head.text}${open}${open.endsWith("{") && inside !== "" ? ` ${inside} ` : inside}${close}`,
    group: { head, open, items, close }
  }
}

/** Some source with text on each side. */
export const between = (before: string, { text, group, comment }: Source, after = ""): Source => ({
  text: before + text + after,
  group: group && { ...group, head: between(before, group.head), close: group.close + after },
  comment
})

/** The items between brackets, each on its own line. */
export const block = (open: string, items: ReadonlyArray<Source>, close: string, indent = ""): string => {
  const inner = `${indent}  `
  const lines = items.map(
    (item) => `${item.comment === undefined ? "" : `${inner}// ${item.comment}\n`}${inner}${fitted(item, inner)}`
  )
  return `${open}\n${lines.join(",\n")}\n${indent}${close}`
}

/** The source on one line if it fits, and otherwise on several. */
export const fitted = ({ text, group }: Source, indent = ""): string =>
  group === undefined || group.items.length === 0 || indent.length + text.length < width
    ? text
    : block(fitted(group.head, indent) + group.open, group.items, group.close, indent)
