/** Runs the contestants on one engine. */
import { deepStrictEqual } from "node:assert"
import { Effect, ManagedRuntime } from "effect"
import { Query } from "effect-tenon"
import { freshUrl, layerAt } from "../test/support/engines.ts"
import type { EngineName } from "../test/support/environment.ts"
import type { Contestant, Role } from "./contestant.ts"
import { driver } from "./contestants/driver.ts"
import { drizzle } from "./contestants/drizzle.ts"
import { kysely } from "./contestants/kysely.ts"
import { sqlModel } from "./contestants/sqlModel.ts"
import { tenon } from "./contestants/tenon.ts"
import { fill, reset } from "./data.ts"
import { Account, Imported } from "./models.ts"
import { sample, type Summary } from "./sampling.ts"
import { type Size, type Workload, workloadsFor } from "./workloads.ts"

/** The times of one workload on one engine, for one operation. */
export interface Result {
  readonly engine: EngineName
  readonly workload: Workload
  readonly times: ReadonlyArray<Summary & { readonly name: string; readonly role: Role }>
}

/** Runs work on a new, filled database, with a runtime for looking after it. */
export const onFilled = <A>(
  engine: EngineName,
  artists: number,
  use: (url: string, referee: Referee) => Promise<A>
): Promise<A> =>
  Effect.flatMap(freshUrl(engine), (url) =>
    Effect.promise(async () => {
      await using runtime = ManagedRuntime.make(layerAt(engine, url))
      await runtime.runPromise(fill(engine, artists))
      const written = Effect.all([
        Query.from(Imported).pipe(Query.orderBy("id")),
        Query.from(Account).pipe(Query.orderBy("id"))
      ])
      return await use(url, {
        reset: () => runtime.runPromise(reset(engine)),
        written: () => runtime.runPromise(written)
      })
    })
  ).pipe(Effect.scoped, Effect.runPromise)

/** Looks after the database between samples. */
export interface Referee {
  readonly reset: () => Promise<unknown>
  /** The tables that workloads write. */
  readonly written: () => Promise<unknown>
}

const raceOne = async (
  engine: EngineName,
  workload: Workload,
  all: ReadonlyArray<Contestant>,
  referee: Referee,
  rounds: number
): Promise<Result> => {
  const { key, input, operations } = workload
  const contestants = all.filter(({ work }) => work[key] !== undefined)
  const runs = contestants.map(
    ({ work }) =>
      () =>
        work[key]!(input as never)
  )
  let expected: unknown
  for (const [index, run] of runs.entries()) {
    await referee.reset()
    const returned = await run()
    const outcome: unknown = JSON.parse(JSON.stringify([key === "insert" ? null : returned, await referee.written()]))
    deepStrictEqual(
      outcome,
      (expected ??= outcome),
      `${engine}, ${workload.title}: ${contestants[index]!.name} disagrees with ${contestants[0]!.name}`
    )
  }
  const summaries = await sample(runs, rounds, key === "insert" ? referee.reset : undefined)
  const times = contestants.map(({ name, role }, index) => ({
    name,
    role,
    ...summaries[index]!,
    median: summaries[index]!.median / operations
  }))
  return { engine, workload, times }
}

/** Checks that all contestants give the same results, and times them. `only` picks workloads. */
export const race = (
  engine: EngineName,
  { artists, rounds }: Size,
  only?: ReadonlyArray<string>
): Promise<Array<Result>> =>
  onFilled(engine, artists, async (url, referee) => {
    const contestants: Array<Contestant> = []
    try {
      for (const connect of [tenon, drizzle, kysely, sqlModel, driver])
        contestants.push(...(await connect(engine, url)))
      const results: Array<Result> = []
      for (const workload of workloadsFor(artists).filter(({ key }) => only?.includes(key) ?? true)) {
        results.push(await raceOne(engine, workload, contestants, referee, rounds))
      }
      return results
    } finally {
      await Promise.all(contestants.map(({ close }) => close()))
    }
  })
