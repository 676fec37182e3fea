/** Measures the memory of this process. */
import { existsSync, readFileSync } from "node:fs"

const status = "/proc/self/status"

/** The peak resident size so far, in bytes. On Linux, `maxRSS` would start from the size of the parent process. */
export const peakBytes = (): number =>
  1024 *
  (existsSync(status)
    ? Number(/VmHWM:\s*(\d+)/.exec(readFileSync(status, "utf8"))![1])
    : process.resourceUsage().maxRSS)
