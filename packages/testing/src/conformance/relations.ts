import type { Suite } from "./harness.ts"
import { declarations } from "./relating/declarations.ts"
import { foreignKeys } from "./relating/foreignKeys.ts"
import { includes } from "./relating/includes.ts"
import { joins } from "./relating/joins.ts"
import { keyKinds } from "./relating/keyKinds.ts"
import { links } from "./relating/links.ts"
import { randomIncludes } from "./relating/randomIncludes.ts"
import { relatedWrites } from "./relating/relatedWrites.ts"

/** Relations: declaring, creating, reading and changing them. */
export const relations = (suite: Suite): void => {
  const parts = [declarations, foreignKeys, includes, joins, keyKinds, links, relatedWrites, randomIncludes]
  for (const part of parts) part(suite)
}
