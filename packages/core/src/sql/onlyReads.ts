/** Tells raw SQL that only reads from SQL that may write. */

// What can stand before a parenthesis without being a function of the user's, which could write.
const harmless = new Set(
  (
    "select from where and or not in on as by join using exists any all values over filter union except intersect when then else " +
    "case having with lateral between like is distinct cast count sum avg min max coalesce nullif lower upper length abs round " +
    "substr substring trim concat now extract row_number rank varchar char numeric decimal"
  ).split(" ")
)

/** Whether raw SQL plainly only reads, and locks nothing. In doubt it says no. */
export const onlyReads = (sql: string): boolean =>
  /^[\s(]*(?:select|with|values|show)\b/i.test(sql) &&
  !/\b(?:insert|update|delete|merge|into|for\s+(?:key\s+)?share|lock\s+in|next\s+value)\b|;\s*\S|["`\]/]\s*\(|--|#/i.test(
    sql
  ) &&
  Array.from(sql.matchAll(/([\p{L}\p{N}_$.]+)\s*\(/gu)).every(([, name]) => harmless.has(name!.toLowerCase()))
