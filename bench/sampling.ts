/** Takes interleaved samples, and sums them up. */

/** The middle of some times in milliseconds, and their spread: half the interquartile range, as a share of the middle. */
export interface Summary {
  readonly median: number
  readonly spread: number
}

/** The summary of some times. */
export const summarise = (times: ReadonlyArray<number>): Summary => {
  const sorted = times.toSorted((a, b) => a - b)
  const at = (share: number): number => sorted[Math.round((sorted.length - 1) * share)]!
  return { median: at(0.5), spread: (at(0.75) - at(0.25)) / 2 / at(0.5) }
}

/** Times each run once a round, starting one further on each time. As many rounds go first, as a warm-up. */
export const sample = async (
  runs: ReadonlyArray<() => unknown>,
  rounds: number,
  before?: () => Promise<unknown>
): Promise<Array<Summary>> => {
  const times = runs.map((): Array<number> => [])
  for (let round = 0; round < 2 * rounds; round++) {
    for (let turn = 0; turn < runs.length; turn++) {
      const index = (round + turn) % runs.length
      await before?.()
      const start = performance.now()
      await runs[index]!()
      if (round >= rounds) times[index]!.push(performance.now() - start)
    }
  }
  return times.map(summarise)
}
