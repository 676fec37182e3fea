import { type Capability, conformance } from "effect-tenon/testing/conformance"
import { type EngineName, engines } from "../../../test/support/engines.ts"

const gaps: Record<EngineName, ReadonlyArray<Capability>> = {
  sqlite: ["rowLocks", "namedForeignKeys"],
  pg: [],
  mysql: ["partialIndexes"]
}

for (const { name, layer, available } of engines) conformance({ name, layer, skip: !available, gaps: gaps[name] })
