/** Loads an optional peer when a Layer is built. A static import of a missing one would fail before it could say what to do. */
import * as Effect from "effect/Effect"
import { ConnectionError, SqlError } from "effect/sql/SqlError"

const isMissing = (error: unknown, peer: string): boolean =>
  error instanceof Error &&
  "code" in error &&
  String(error.code).endsWith("MODULE_NOT_FOUND") &&
  error.message.includes(`'${peer}`)

/** Imports a module that needs the package `peer`, on behalf of `feature`. */
export const importWithPeer = <Module>(
  feature: string,
  peer: string,
  load: () => Promise<Module>
): Effect.Effect<Module, SqlError> =>
  Effect.tryPromise({
    try: load,
    catch: (cause) => {
      const message = isMissing(cause, peer)
        ? `${feature} needs a package that is not installed. Run "npm install ${peer}".`
        : `${feature} could not load ${peer}: ${cause instanceof Error ? cause.message : String(cause)}`
      return new SqlError({ reason: new ConnectionError({ message, operation: "connect", cause }) })
    }
  })
