/** Finds names in SQL. */
import type { Dialect } from "../Dialect.ts"
import { scan } from "../sql/scanner.ts"

/** Whether some SQL holds a name. */
export const mentions = (dialect: Dialect, sql: string, name: string): boolean =>
  scan(sql, dialect.lexicon).some(({ kind, text }) =>
    kind === "code"
      ? text
          .toLowerCase()
          .split(/[^\p{L}\p{N}_$]+/u)
          .includes(name.toLowerCase())
      : kind === "quoted" &&
        !text.startsWith("'") &&
        text.slice(1, -1).toLowerCase() === dialect.quote(name).slice(1, -1).toLowerCase()
  )
