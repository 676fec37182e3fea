/** A SQLite file that other processes may lock, damage or delete while it is in use. */
import { closeSync, openSync, statSync } from "node:fs"
import * as Effect from "effect/Effect"
import { type Handle, openHandle, type Prepared } from "./binding.ts"
import { sqlErrorOf } from "./session.ts"

/** Runs a statement, and gives its first row. */
export type Run = (sql: string, ...params: Array<string | number | Uint8Array>) => Record<string, unknown> | undefined

const lockWaitMillis = 1000

const isLocked = (error: unknown): boolean => sqlErrorOf(error, "", "execute").reason._tag === "LockTimeoutError"

/** Opens its file on first use, and again after a failure or when the path has come to mean another file. */
export class SharedFile {
  private readonly path: string
  private readonly setUp: ReadonlyArray<string>
  private readonly statements = new Map<string, Prepared>()
  private database: Handle | undefined
  private inode: bigint | undefined

  constructor(path: string, setUp: ReadonlyArray<string>) {
    this.path = path
    this.setUp = setUp
  }

  /** Runs work that is safe to repeat. It waits for a lock on the real clock, leaving the event loop free. */
  use<A>(work: (run: Run) => A): Effect.Effect<A, Error> {
    return Effect.callback<A, Error>((resume) => {
      const deadline = performance.now() + lockWaitMillis
      let timer: NodeJS.Timeout | undefined
      const attempt = (): void => {
        let outcome: Effect.Effect<A, Error>
        try {
          const database = this.open()
          const run: Run = (sql, ...params) =>
            this.prepared(database, sql).all(params, false, false)[0] as ReturnType<Run>
          outcome = Effect.succeed(work(run))
        } catch (error) {
          if (!isLocked(error)) this.close()
          else if (performance.now() < deadline) return void (timer = setTimeout(attempt, 5))
          outcome = Effect.fail(new Error(`${this.path}: ${(error as Error).message}`))
        }
        resume(outcome)
      }
      attempt()
      return Effect.sync(() => clearTimeout(timer))
    })
  }

  /** Lets go of the file. */
  close(): void {
    const { database } = this
    this.database = undefined
    this.statements.clear()
    database?.close()
  }

  private prepared(database: Handle, sql: string): Prepared {
    const statement = this.statements.get(sql) ?? database.prepare(sql)
    this.statements.set(sql, statement)
    return statement
  }

  // A process that kept a deleted file open would never hear of the others' writes.
  private open(): Handle {
    const found = statSync(this.path, { bigint: true, throwIfNoEntry: false })
    if (this.database !== undefined && found?.ino === this.inode) return this.database
    this.close()
    if (found === undefined) closeSync(openSync(this.path, "a", 0o600))
    this.inode = statSync(this.path, { bigint: true }).ino
    this.database = openHandle(this.path, false)
    try {
      for (const sql of this.setUp) this.database.prepare(sql).all([], true, false)
    } catch (error) {
      this.close()
      throw error
    }
    return this.database
  }
}
