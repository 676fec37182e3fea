/** What runs before a change of type, so that it alters no value. Engines round and cut some in silence. */
import { type Alteration, expectNoRows, type MigrationRules } from "../../../core/src/ddl/tools.ts"
import { quoteName, quoteTable } from "../../../core/src/plan/names.ts"
import { isWidening, liveInfo } from "../compare/columnTypes.ts"
import type { Session } from "../session.ts"

/** A query for each column whose new type may not hold its values, after the zone in which to take times. */
export const guardsFor = (
  { dialect, tools }: Session,
  { misfit, inUtc }: MigrationRules,
  alterations: ReadonlyArray<Alteration>
): Array<string> => {
  const retyped = alterations.flatMap(({ before, after }) =>
    (before?.columns ?? []).flatMap((old) => {
      const column = after?.columns.find(({ name }) => name === old.name)
      if (column === undefined || column.type === old.type || column.generated !== undefined) return []
      const [from, to] = [liveInfo(tools, old), liveInfo(tools, column)]
      return [{ table: quoteTable(dialect, before!), name: quoteName(dialect, column.name), from, to }]
    })
  )
  const queries = retyped.flatMap(({ table, name, from, to }) => {
    const condition = isWidening(from, to) ? undefined : misfit(name, from, to)
    if (condition === undefined) return []
    const reason = `-- Some values do not fit ${to.name.replace(/\s+/g, " ")} as they are. Change them first.`
    return [`${expectNoRows}\n${reason}\nSELECT 1 FROM ${table} WHERE ${name} IS NOT NULL AND (${condition}) LIMIT 1`]
  })
  const hasInstants = retyped.some(({ from, to }) => from.kind === "instant" || to.kind === "instant")
  return hasInstants && inUtc !== undefined ? [inUtc, ...queries] : queries
}
