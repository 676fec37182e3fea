/** The work that is timed, and the target for each. */
import type { EngineName } from "../test/support/environment.ts"
import type { Work } from "./contestant.ts"
import { tracks, tracksPerArtist } from "./data.ts"

/** The most that Tenon's time may be, over that of the faster usual peer and over that of the fastest peer. */
export interface Target {
  readonly usual?: number
  readonly best?: number
}

/** One row of the results. */
export interface Workload {
  readonly key: keyof Work
  readonly title: string
  /** What one sample is given. */
  readonly input: ReadonlyArray<unknown>
  /** How many operations a sample's time is divided by. */
  readonly operations: number
  readonly targets: Record<EngineName, Target>
}

/** How much there is to do. */
export interface Size {
  readonly artists: number
  readonly rounds: number
}

const targets = (pg: Target, sqlite: Target, mysql: Target = {}): Workload["targets"] => ({
  pg,
  sqlite,
  mysql: { usual: 1, ...mysql }
})

/** The workloads. Their titles are right for 100 artists. */
export const workloadsFor = (artists: number): ReadonlyArray<Workload> => {
  const trackCount = artists * tracksPerArtist
  // A step that shares no factor with the range visits different keys.
  const keys = (count: number, most: number): Array<number> =>
    Array.from({ length: count }, (_, index) => ((index * 7919) % most) + 1)
  const repeated = (count: number, most: number): Pick<Workload, "input" | "operations"> => ({
    input: keys(count, most),
    operations: count
  })
  return [
    {
      key: "get",
      title: "Get by key",
      ...repeated(artists * 10, trackCount),
      targets: targets({ best: 0.95 }, { usual: 0.35, best: 1.5 })
    },
    {
      key: "filter",
      title: "Filter, order, limit 20",
      ...repeated(artists * 3, artists * 3),
      targets: targets({ usual: 0.6 }, { usual: 0.5 })
    },
    { key: "readAll", title: "Read 3,500 rows", ...repeated(8, 1), targets: targets({ best: 0.65 }, { best: 1 }) },
    {
      key: "getAtOnce",
      title: "1,000 concurrent gets",
      input: keys(artists * 10, trackCount),
      operations: 1,
      targets: targets({ best: 0.12 }, { best: 1 }, { best: 0.2 })
    },
    {
      key: "nested",
      title: "100 parents, two levels",
      ...repeated(5, 1),
      targets: targets({ best: 0.8 }, { best: 0.8 })
    },
    {
      key: "insert",
      title: "Insert 10,000 rows",
      input: tracks(artists * 100),
      operations: 1,
      targets: targets({ best: 0.5 }, { usual: 0.5 })
    },
    {
      key: "transfer",
      title: "Transaction",
      ...repeated(artists * 2, 99),
      targets: targets({ usual: 0.8 }, { usual: 0.6 })
    }
  ]
}
