import { conformance } from "effect-tenon/testing/conformance"
import { engines } from "../../../../test/support/engines.ts"

const { name, layer, available } = engines.find((engine) => engine.name === "pg")!

conformance({ name, layer, skip: !available })
