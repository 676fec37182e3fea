/**
 * The failures of Tenon, the same on every backend.
 *
 * No message holds a row value or a password. Where a driver or a schema gave the first error, it is kept as `cause`,
 * which may hold values. It is not a field of the error's schema, so it is never encoded into a response.
 */
import * as Schema from "effect/Schema"
import type { SqlError } from "effect/sql/SqlError"

const Subject = {
  message: Schema.String,
  model: Schema.optional(Schema.String),
  field: Schema.optional(Schema.String)
}

const Violated = {
  message: Schema.String,
  model: Schema.optional(Schema.String),
  constraint: Schema.optional(Schema.String),
  fields: Schema.Array(Schema.String)
}

/** The row that was asked for does not exist. */
export class NotFound extends Schema.TaggedError<NotFound>("effect-tenon/NotFound")("NotFound", {
  message: Schema.String,
  model: Schema.String
}) {}

/** A filter, a value or an option cannot be used as given. Nothing was written. */
export class InvalidInput extends Schema.TaggedError<InvalidInput>("effect-tenon/InvalidInput")(
  "InvalidInput",
  Subject
) {}

/** A stored value does not fit its field's schema. */
export class DecodeError extends Schema.TaggedError<DecodeError>("effect-tenon/DecodeError")("DecodeError", {
  ...Subject,
  /** Where the value is, if it is in a file. Lines count from 1, and a column goes by its header. */
  location: Schema.optional(
    Schema.Struct({ file: Schema.String, line: Schema.optional(Schema.Int), column: Schema.optional(Schema.String) })
  )
}) {}

/** The write would repeat a primary key or a unique value. */
export class UniqueViolation extends Schema.TaggedError<UniqueViolation>("effect-tenon/UniqueViolation")(
  "UniqueViolation",
  Violated
) {}

/** The write would leave a reference to a row that does not exist. */
export class ForeignKeyViolation extends Schema.TaggedError<ForeignKeyViolation>("effect-tenon/ForeignKeyViolation")(
  "ForeignKeyViolation",
  Violated
) {}

/** The write would leave NULL in a column that forbids it. */
export class NotNullViolation extends Schema.TaggedError<NotNullViolation>("effect-tenon/NotNullViolation")(
  "NotNullViolation",
  Violated
) {}

/** The write would break a check constraint. */
export class CheckViolation extends Schema.TaggedError<CheckViolation>("effect-tenon/CheckViolation")(
  "CheckViolation",
  Violated
) {}

/** The row exists, but its version, or the condition given with the write, no longer holds. */
export class StaleRow extends Schema.TaggedError<StaleRow>("effect-tenon/StaleRow")("StaleRow", {
  message: Schema.String,
  model: Schema.String
}) {}

/** The call does not fit the state of the transaction, or needs one and has none. */
export class TransactionError extends Schema.TaggedError<TransactionError>("effect-tenon/TransactionError")(
  "TransactionError",
  {
    message: Schema.String,
    reason: Schema.Literals(["Required", "Ended", "Aborted", "Busy", "ReadOnly", "TimedOut", "OutcomeUnknown"])
  }
) {}

/** This backend cannot do what was asked. No SQL was sent. */
export class Unsupported extends Schema.TaggedError<Unsupported>("effect-tenon/Unsupported")("Unsupported", {
  message: Schema.String,
  feature: Schema.String
}) {}

/** Any broken constraint. */
export type Violation = UniqueViolation | ForeignKeyViolation | NotNullViolation | CheckViolation

/** What any statement can raise. */
export type StatementError = InvalidInput | TransactionError | Unsupported | SqlError

/** What a read of rows can raise. */
export type ReadError = StatementError | DecodeError

/** What a write that gives back rows can raise. */
export type WriteError = ReadError | Violation
