/** The failure of a schema tool. */
import * as Schema from "effect/Schema"

/** A schema tool will not go on. The message says why, and what to do. */
export class SchemaToolError extends Schema.TaggedError<SchemaToolError>("effect-tenon/SchemaToolError")(
  "SchemaToolError",
  {
    message: Schema.String,
    reason: Schema.Literals([
      "Destructive",
      "NeedsHand",
      "Pending",
      "Changed",
      "Interrupted",
      "Failed",
      "Locked",
      "Irreversible",
      "BadFile"
    ])
  }
) {}
