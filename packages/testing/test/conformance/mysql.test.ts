import { conformance } from "effect-tenon/testing/conformance"
import { engines } from "../../../../test/support/engines.ts"

const { name, layer, available } = engines.find((engine) => engine.name === "mysql")!

conformance({ name, layer, skip: !available, gaps: ["partialIndexes"] })
