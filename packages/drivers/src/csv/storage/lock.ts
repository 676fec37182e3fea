/** The lock that writers of a folder take in turn. It is SQLite's lock on an empty file, so it dies with its process. */
import { existsSync, mkdirSync } from "node:fs"
import { join } from "node:path"
import * as Effect from "effect/Effect"
import type { Reactivity } from "effect/reactivity/Reactivity"
import type * as Scope from "effect/Scope"
import type { Connection } from "effect/sql/SqlConnection"
import { LockTimeoutError, SqlError } from "effect/sql/SqlError"
import { lazily, send } from "../../shared/pool.ts"
import { openClient } from "../../sqlite/client.ts"
import { attemptIo } from "./io.ts"
import { checkFormat, markFormat, workFolder } from "./workFolder.ts"

/** One process's hold on a folder. */
export interface Lock {
  /** Whether anyone has ever written the folder through Tenon. Until then, a reader need not make the lock's file. */
  readonly exists: () => boolean
  /** Release it however this ends: it can fail, or be interrupted, with the lock held. */
  readonly take: Effect.Effect<void, SqlError>
  readonly release: Effect.Effect<void>
}

// On the real clock: it is another process that is waited for. The jitter keeps waiters from falling into step.
const pause = Effect.callback<void>((resume) => {
  const timer = setTimeout(() => resume(Effect.void), 1 + Math.random() * 8)
  return Effect.sync(() => clearTimeout(timer))
})

/** The lock of a folder. Its file is made when it is first taken. */
export const makeLock = Effect.fnUntraced(function* (
  directory: string,
  timeoutMillis: number
): Effect.fn.Return<Lock, never, Scope.Scope | Reactivity> {
  const filename = join(directory, workFolder, "lock")
  const connection = yield* lazily(
    attemptIo(() => {
      checkFormat(directory)
      mkdirSync(join(directory, workFolder), { recursive: true })
    }).pipe(
      Effect.andThen(openClient({ filename, busyTimeout: 0 }, { wal: false })),
      Effect.flatMap((client) => client.reserve)
    )
  )
  let opened: Connection | undefined
  const tryUntil = (deadline: number): Effect.Effect<void, SqlError> =>
    Effect.catch(
      // With no journal of its own, taking the lock writes nothing.
      Effect.flatMap(connection, (own) => {
        opened = own
        return Effect.andThen(send(own, "PRAGMA journal_mode = MEMORY"), send(own, "BEGIN IMMEDIATE"))
      }),
      (error) => {
        const { _tag, cause } = error.reason
        if (_tag !== "LockTimeoutError") return Effect.fail(error)
        if (performance.now() < deadline) return Effect.andThen(pause, tryUntil(deadline))
        const message = `Another process has been writing ${directory} for ${timeoutMillis} ms. Try again, or raise lockTimeout`
        return Effect.fail(
          new SqlError({ reason: new LockTimeoutError({ message, cause: new Error(message, { cause }) }) })
        )
      }
    )
  return {
    exists: () => existsSync(filename),
    take: Effect.suspend(() => tryUntil(performance.now() + timeoutMillis)).pipe(
      Effect.andThen(attemptIo(() => markFormat(directory)))
    ),
    release: Effect.suspend(() => (opened === undefined ? Effect.void : Effect.ignore(send(opened, "ROLLBACK"))))
  }
})
