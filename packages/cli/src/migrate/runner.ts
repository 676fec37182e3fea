/** Runs migrations, one runner at a time. */
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { isSqlError, type SqlError } from "effect/sql/SqlError"
import type { MigrationRules } from "../../../core/src/ddl/tools.ts"
import { causedBy } from "../../../core/src/refusals.ts"
import { SchemaToolError } from "../SchemaToolError.ts"
import { migrationRules, type Session, type ToolError } from "../session.ts"
import { checksumOf, type Migration, readMigrations } from "./files.ts"
import { createRecord, type Entry, readRecord, removeEntry, statusesOf, writeEntry } from "./record.ts"

/** What every run takes. */
export interface RunOptions {
  /** The folder of the migrations. */
  readonly directory: string
  /** How long to wait for another runner. Ten minutes by default. */
  readonly lockTimeout?: Duration.Input | undefined
  /** After a crash in the middle of a statement: the number of the statement to go on from, once you have looked. */
  readonly resumeAt?: number | undefined
}

type Direction = "up" | "down"

type Step<A> = Effect.Effect<A, SqlError | SchemaToolError>

const refuse = (reason: SchemaToolError["reason"], message: string): Effect.Effect<never, SchemaToolError> =>
  Effect.fail(new SchemaToolError({ reason, message }))

// On the real clock: it is another process that is waited for.
const pause = Effect.callback<void>((resume) => {
  const timer = setTimeout(() => resume(Effect.void), 100)
  return Effect.sync(() => clearTimeout(timer))
})

/** One run, on a connection of its own. */
export class Runner {
  private readonly session: Session
  private readonly rules: MigrationRules
  private readonly migrations: ReadonlyArray<Migration>
  private readonly options: RunOptions

  private constructor(
    session: Session,
    rules: MigrationRules,
    migrations: ReadonlyArray<Migration>,
    options: RunOptions
  ) {
    this.session = session
    this.rules = rules
    this.migrations = migrations
    this.options = options
  }

  /** Takes the lock for the scope. */
  static open(session: Session, options: RunOptions): Effect.Effect<Runner, ToolError, Scope.Scope> {
    return Effect.gen(function* () {
      const rules = yield* migrationRules(session)
      const runner = new Runner(
        session,
        rules,
        yield* readMigrations(options.directory, session.dialect.lexicon),
        options
      )
      const { lock, foreignKeys } = rules
      const { ask } = session
      if (lock !== undefined) {
        yield* Effect.addFinalizer(() => Effect.ignore(ask(lock.release)))
        yield* runner.patiently(Effect.map(ask(lock.attempt), ([row]) => Number(row![0]) === 1))
      }
      if (foreignKeys !== undefined)
        yield* Effect.acquireRelease(ask(foreignKeys.off), () => Effect.ignore(ask(foreignKeys.on)))
      yield* runner.patiently(Effect.as(createRecord(session), true))
      return runner
    }).pipe(Effect.mapError((error) => (isSqlError(error) ? session.explain(error) : error)))
  }

  /** Runs the next migration in a direction, and gives its id, or `undefined` if there is none. */
  next(direction: Direction): Effect.Effect<string | undefined, ToolError> {
    const { ask } = this.session
    // What to do is decided inside the transaction, which on some engines is the lock.
    const work = Effect.gen({ self: this }, function* () {
      yield* this.patiently(Effect.as(ask(this.rules.begin), true))
      const entries = yield* readRecord(this.session)
      const migration = yield* this.choose(direction, entries)
      if (migration === undefined) return undefined
      yield* Effect.logInfo(`${direction === "up" ? "Applying" : "Undoing"} ${migration.id}`)
      const entry = entries.find(({ id }) => id === migration.id)
      const position = entry?.position ?? (entries.at(-1)?.position ?? 0) + 1
      const statements = migration[direction]!
      const commits = this.session.dialect.transactions.commitsImplicitly
      const isAtomic =
        migration.wantsTransaction &&
        (entry?.state ?? "applied") === "applied" &&
        !statements.some((sql) => commits?.(sql))
      yield* isAtomic
        ? this.atomically(migration, direction, position)
        : this.stepwise(migration, direction, position, entry)
      return migration.id
    })
    return Effect.mapError(Effect.ensuring(work, Effect.ignore(ask("ROLLBACK"))), (error) =>
      isSqlError(error) ? this.session.explain(error) : error
    )
  }

  private patiently(attempt: Effect.Effect<boolean, SqlError>): Step<void> {
    return Effect.gen({ self: this }, function* () {
      const deadline = performance.now() + Duration.toMillis(this.options.lockTimeout ?? "10 minutes")
      for (
        let tries = 0;
        !(yield* Effect.catchIf(
          attempt,
          ({ reason }) => reason._tag === "LockTimeoutError",
          () => Effect.succeed(false)
        ));
        tries++
      ) {
        if (performance.now() > deadline)
          return yield* refuse("Locked", "Another runner still holds the lock. Try again when it is done.")
        if (tries === 0) yield* Effect.logInfo("Waiting for another runner")
        yield* pause
      }
      return undefined
    })
  }

  private choose(
    direction: Direction,
    entries: ReadonlyArray<Entry>
  ): Effect.Effect<Migration | undefined, SchemaToolError> {
    const statuses = statusesOf(this.migrations, entries)
    const astray = statuses.find(({ state }) => state === "changed" || state === "missing")
    if (astray !== undefined) {
      return refuse(
        "Changed",
        `${astray.id}.sql has been run, and has since been ${astray.state === "missing" ? "removed" : "edited"}. Put it back as it was, and make changes in a new migration.`
      )
    }
    const partial = statuses.find(({ state }) => state === "partial")
    if (partial !== undefined && partial.progress!.direction !== direction) {
      return refuse(
        "Interrupted",
        `${partial.id} stopped after ${partial.progress!.done} of its ${partial.progress!.total} statements. Finish it first, with migrate ${partial.progress!.direction}.`
      )
    }
    const id =
      partial?.id ?? (direction === "up" ? statuses.find(({ state }) => state === "pending")?.id : entries.at(-1)?.id)
    const migration = this.migrations.find((each) => each.id === id)
    if (migration !== undefined && migration[direction] === undefined)
      return refuse("Irreversible", `${id}.sql has no statements after "-- tenon:down", so it cannot be undone.`)
    return Effect.succeed(migration)
  }

  private send({ id }: Migration, statements: ReadonlyArray<string>, index: number, aftermath: string): Step<unknown> {
    const sql = statements[index]!
    const failure = (why: string): SchemaToolError =>
      new SchemaToolError({
        reason: "Failed",
        message: `${id}.sql failed at statement ${index + 1} of ${statements.length}: ${why} ${aftermath}\n\n${sql.slice(0, 500)}`
      })
    if (/^(?:\s|--[^\n]*\n)*(?:begin(?!\s+not\b)|start\s+transaction|commit|end|rollback(?!\s+to\b))\b/i.test(sql)) {
      return Effect.fail(failure("the runner begins and ends transactions itself, so leave this statement out."))
    }
    return Effect.mapError(this.session.ask(sql), (error) =>
      causedBy(failure(this.session.engine.explain(error, undefined, true).message), error)
    )
  }

  private atomically(migration: Migration, direction: Direction, position: number): Step<void> {
    const { session, rules } = this
    const { id, up } = migration
    const statements = migration[direction]!
    const violations =
      rules.foreignKeys === undefined
        ? Effect.succeed(0)
        : Effect.map(session.ask(rules.foreignKeys.violations), ([row]) => Number(row![0]))
    return Effect.gen({ self: this }, function* () {
      const before = yield* violations
      for (const index of statements.keys()) yield* this.send(migration, statements, index, "Nothing of it was kept.")
      const broken = (yield* violations) - before
      if (broken > 0)
        return yield* refuse(
          "Failed",
          `${id}.sql would leave ${broken} rows whose foreign keys point to nothing. Nothing of it was kept.`
        )
      yield* direction === "up"
        ? writeEntry(session, { id, position, state: "applied", done: up.length, checksum: checksumOf(up) }, true)
        : removeEntry(session, id)
      yield* session.ask("COMMIT")
      return undefined
    })
  }

  // Each statement commits by itself, so the record is written before it is sent and again once its outcome is known.
  private stepwise(migration: Migration, direction: Direction, position: number, entry: Entry | undefined): Step<void> {
    const { session } = this
    const { id, up } = migration
    const statements = migration[direction]!
    const note = (state: Entry["state"], done: number, isNew = false): Effect.Effect<unknown, SqlError> =>
      writeEntry(
        session,
        { id, position, state, done, checksum: checksumOf(direction === "up" ? up.slice(0, done) : up) },
        isNew
      )
    return Effect.gen({ self: this }, function* () {
      let done = entry === undefined || entry.state === "applied" ? 0 : entry.done
      if (entry?.state.endsWith("?") === true) {
        const { resumeAt } = this.options
        if (resumeAt !== done + 1 && resumeAt !== done + 2) {
          const advice = `Look at the database, then go on with --resume-at ${done + 1} if it did not, or ${done + 2} if it did.`
          return yield* refuse(
            "Interrupted",
            `${id}.sql was cut off in statement ${done + 1}, which may or may not have taken effect. ${advice}\n\n${statements[done]}`
          )
        }
        done = resumeAt - 1
      }
      yield* note(`${direction}?`, done, entry === undefined)
      yield* session.ask("COMMIT")
      for (; done < statements.length; done++) {
        yield* note(`${direction}?`, done)
        const aftermath = `The ${done} before it stay done, and are recorded. Mend it, and run again to go on from there.`
        // If the connection is what failed, this fails too, and the doubt stays on record.
        yield* Effect.tapError(this.send(migration, statements, done, aftermath), () =>
          Effect.ignore(done === 0 && direction === "up" ? removeEntry(session, id) : note(direction, done))
        )
      }
      yield* direction === "up" ? note("applied", done) : removeEntry(session, id)
      return undefined
    })
  }
}
