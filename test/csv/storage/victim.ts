/**
 * `node victim.ts JOB TEMPLATE OUT` does a job on copies of a folder, OUT/0, OUT/1 and so on, and dies by SIGKILL with
 * copy n stopped at its nth change to the disk. Each copy starts from inside the call at which the one before has
 * stopped, so that one process is killed at every point, with all its files open and locks held.
 */
import { Effect } from "effect"
import fs from "node:fs"
import { syncBuiltinESMExports } from "node:module"
import { join } from "node:path"
import { inFolder, jobs } from "./shop.ts"

const [job, template, out] = process.argv.slice(2) as [keyof typeof jobs, string, string]
let copy = -1
let stepsLeft = Infinity

const nextCopy = (): void => {
  const directory = join(out, String(++copy))
  stepsLeft = Infinity
  fs.cpSync(template, directory, { recursive: true })
  stepsLeft = copy
  Effect.runSync(inFolder(directory, jobs[job] as typeof jobs.recover))
  // This copy has no step left to stop at.
  process.kill(process.pid, "SIGKILL")
}

const step = (): void => {
  if (stepsLeft-- === 0) nextCopy()
}

for (const name of ["mkdirSync", "writeFileSync", "fsyncSync", "renameSync", "unlinkSync"] as const) {
  const real = fs[name] as (...args: Array<unknown>) => unknown
  Object.assign(fs, { [name]: (...args: Array<unknown>) => (step(), real(...args)) })
}

// A write may be short, so this stops before each one and in the middle of it.
const { writeSync } = fs
Object.assign(fs, {
  writeSync: (descriptor: number, bytes: Buffer, offset: number, length: number, position: number) => {
    step()
    return writeSync(descriptor, bytes, offset, offset > 0 ? length : Math.ceil(length / 2), position)
  }
})
syncBuiltinESMExports()
nextCopy()
