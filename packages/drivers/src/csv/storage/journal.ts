/**
 * Changes several files as one. The new bytes are staged and flushed, then a journal that lists them is renamed into
 * place, which is the commit. Whoever next finds the journal finishes its steps, each of which can be repeated.
 */
import { randomUUID } from "node:crypto"
import * as fs from "node:fs"
import { join } from "node:path"
import { crc32 } from "node:zlib"
import * as Schema from "effect/Schema"
import { problemIn } from "../format/problems.ts"
import { isPlainName } from "./files.ts"
import { flushed, flushFolder, workFolder } from "./workFolder.ts"

/** A change to one file. */
export interface Edit {
  readonly file: string
  /** Whether the bytes go after the present ones, rather than in their place. */
  readonly appends: boolean
  readonly bytes: Buffer
  /** What the file holds now. Absent for a new one. */
  readonly before: { readonly size: number; readonly checksum: number } | undefined
}

const Name = Schema.String.check(Schema.makeFilter(isPlainName))

const Journal = Schema.Struct({
  version: Schema.Literal(1),
  steps: Schema.Array(
    Schema.Struct({
      file: Name,
      staged: Name,
      appends: Schema.Boolean,
      before: Schema.NullOr(Schema.Struct({ size: Schema.Int, checksum: Schema.Int }))
    })
  )
})

type Step = (typeof Journal.Type)["steps"][number]

const journalPath = (directory: string): string => join(directory, workFolder, "journal")

/** Whether a commit is under way, or was cut short. */
export const hasJournal = (directory: string): boolean => fs.existsSync(journalPath(directory))

const writeAt = (descriptor: number, bytes: Buffer, position: number): void => {
  for (let done = 0; done < bytes.length;)
    done += fs.writeSync(descriptor, bytes, done, bytes.length - done, position + done)
}

/** A commit that is ready, and has changed nothing yet. */
export interface Staged {
  /** From here on the commit happens, now or when the folder is next opened. */
  readonly commit: () => void
  /** Changes the files. It stops, and leaves the journal, at an edit whose file is not as it was. */
  readonly apply: (isAsItWas: (editIndex: number) => boolean) => void
}

/** Stages the edits. The caller holds the lock. */
export const stage = (directory: string, edits: ReadonlyArray<Edit>): Staged => {
  const work = join(directory, workFolder)
  const steps = edits.map(({ file, appends, bytes, before }): Step => {
    const target = join(directory, file)
    const staged = `${randomUUID()}.staged`
    if (before !== undefined) fs.accessSync(target, fs.constants.W_OK)
    flushed(join(work, staged), "wx", (descriptor) => {
      if (before !== undefined) takeAccessOf(fs.statSync(target), descriptor)
      writeAt(descriptor, bytes, 0)
    })
    return {
      file,
      staged,
      appends,
      before: before === undefined ? null : { size: before.size, checksum: before.checksum }
    }
  })
  const draft = join(work, `${randomUUID()}.staged`)
  flushed(draft, "wx", (descriptor) => writeAt(descriptor, Buffer.from(JSON.stringify({ version: 1, steps })), 0))
  // A staged file that is missing counts as applied, so the names must reach the disk before the journal's does.
  if (steps.length > 1) flushFolder(work)
  return {
    commit: () => fs.renameSync(draft, journalPath(directory)),
    apply: (isAsItWas) => {
      flushFolder(work)
      finish(directory, steps, isAsItWas)
    }
  }
}

const takeAccessOf = ({ mode, uid, gid }: fs.Stats, descriptor: number): void => {
  fs.fchmodSync(descriptor, mode)
  try {
    fs.fchownSync(descriptor, uid, gid)
  } catch {
    // Only root can give a file away.
  }
}

const editedSince = ({ file, staged, appends }: Step): Error =>
  problemIn(
    file,
    "a commit was cut short, and the file has been edited since, so it is left as it is. " +
      `What the commit would ${appends ? "append" : "write"} is in ${workFolder}/${staged}: merge it by hand, then delete that file.`
  )

const finish = (directory: string, steps: ReadonlyArray<Step>, isAsItWas?: (index: number) => boolean): void => {
  for (const [index, step] of steps.entries()) {
    if (isAsItWas?.(index) === false) throw editedSince(step)
    const { file, staged, appends, before } = step
    const source = join(directory, workFolder, staged)
    if (!appends) fs.renameSync(source, join(directory, file))
    else
      flushed(join(directory, file), "r+", (descriptor) => writeAt(descriptor, fs.readFileSync(source), before!.size))
  }
  // In a recovery, an earlier process may have renamed files and not flushed.
  if (isAsItWas === undefined || steps.some(({ appends }) => !appends)) flushFolder(directory)
  fs.unlinkSync(journalPath(directory))
  clearStaged(directory)
}

/** Removes what a commit that did not happen has left. The caller holds the lock, and there is no journal. */
export const clearStaged = (directory: string): void => {
  const work = join(directory, workFolder)
  for (const name of fs.readdirSync(work)) if (name.endsWith(".staged")) fs.unlinkSync(join(work, name))
}

// Whether a file is as the commit found it, give or take some or all of what the commit appends.
const isUntouched = (directory: string, { file, staged, appends, before }: Step): boolean => {
  const status = fs.lstatSync(join(directory, file), { throwIfNoEntry: false })
  if (before === null || status?.isFile() !== true) return before === null && status === undefined
  const bytes = fs.readFileSync(join(directory, file))
  if (bytes.length < before.size || crc32(bytes.subarray(0, before.size)) !== before.checksum) return false
  if (!appends) return bytes.length === before.size
  const added = fs.readFileSync(join(directory, workFolder, staged))
  // After a power cut, bytes that were on their way can read as zeros.
  return bytes
    .subarray(before.size, before.size + added.length)
    .every((byte, index) => byte === added[index] || byte === 0)
}

/** Finishes a commit that was cut short, if there is one. The caller holds the lock. */
export const recover = (directory: string): void => {
  if (!hasJournal(directory)) return
  const name = `${workFolder}/journal`
  let steps: ReadonlyArray<Step>
  try {
    steps = Schema.decodeUnknownSync(Journal)(JSON.parse(fs.readFileSync(journalPath(directory), "utf8"))).steps
  } catch {
    throw problemIn(name, "this journal is damaged, or comes from a newer Tenon.")
  }
  const remaining = steps.filter(({ staged }) => fs.existsSync(join(directory, workFolder, staged)))
  const edited = remaining.find((step) => !isUntouched(directory, step))
  if (edited !== undefined) throw editedSince(edited)
  finish(directory, remaining)
}
