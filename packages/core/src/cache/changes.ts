/** Tells what a statement may have changed. */
import type { Statement } from "../plan/plan.ts"
import { onlyReads } from "../sql/onlyReads.ts"
import type { Change } from "./catalog.ts"

/** A write whose reach is not known. */
export const anything: Change = { tables: undefined, mayDelete: true }

/** What SQL that Tenon did not plan may have changed, or `undefined` if it only read. */
export const changeOfText = (sql: string): Change | undefined => {
  if (onlyReads(sql)) return undefined
  return /^[\s(]*(?:select|insert|update|delete|replace|merge|with)\b/i.test(sql)
    ? anything
    : { ...anything, mayAlter: true }
}

/** What a statement that may write has changed, or `undefined` if it only read. */
export const changeOf = ({ plan, sources }: Statement): Change | undefined => {
  const { table, operation, hasRawSql } = plan
  if (!/^(?:INSERT|UPDATE|DELETE|REPLACE|MERGE|SELECT)$/.test(operation)) return changeOfText(plan.sql)
  if (table !== undefined && operation !== "SELECT") return { tables: [table.name], mayDelete: operation === "DELETE" }
  const change = changeOfText(plan.sql)
  return change !== undefined && hasRawSql && sources?.hasUnknownTables === false
    ? { tables: sources.named, mayDelete: true }
    : change
}
