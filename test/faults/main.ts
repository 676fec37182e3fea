/** `npm run faults -- [--transfers 100000] [--seed 1] [--engine sqlite|pg|mysql]` */
import { parseArgs } from "node:util"
import { runFaults } from "./run.ts"

const engines = ["sqlite", "pg", "mysql"] as const

const { values } = parseArgs({
  options: {
    transfers: { type: "string", default: "10000" },
    seed: { type: "string", default: "1" },
    engine: { type: "string", multiple: true, default: [...engines] }
  }
})

const refuse = (problem: string): never => {
  console.error(problem)
  return process.exit(2)
}

const transfers = Number(values.transfers)
const seed = Number(values.seed)
if (!Number.isInteger(transfers) || transfers < 1000 || transfers > 1_000_000) {
  refuse("--transfers is a whole number from 1000 to 1000000.")
}
if (!Number.isSafeInteger(seed)) refuse("--seed is a whole number.")
const chosen = values.engine.map(
  (name) => engines.find((engine) => engine === name) ?? refuse("--engine is sqlite, pg or mysql.")
)

for (const engine of chosen) {
  // A fiber that hangs where it cannot be interrupted is beyond the limit that each round has.
  const limit = setTimeout(refuse, 120_000 + transfers * 50, `${engine} did not finish in time.`)
  const { counts, problems } = await runFaults(engine, { seed, transfers })
  clearTimeout(limit)
  console.log(`\n${engine}, seed ${seed}`)
  for (const name of Object.keys(counts).toSorted()) console.log(`${String(counts[name]).padStart(9)}  ${name}`)
  console.log(`${String(problems.length).padStart(9)}  problems`)
  for (const problem of problems.slice(0, 20)) console.error(problem)
  if (problems.length > 0) process.exitCode = 1
}
