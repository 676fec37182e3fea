import { describe, expect, it } from "@effect/vitest"
import { Effect, Exit, Fiber, Scheduler, Schema } from "effect"
import { SqlClient } from "effect/sql/SqlClient"
import { Column, Ddl, Model, Query, Repository, Sql, Transaction } from "effect-tenon"
import { spawnSync } from "node:child_process"
import fs from "node:fs"
import { syncBuiltinESMExports } from "node:module"
import { join } from "node:path"
import { onTestFinished } from "vitest"
import { failureOf } from "../../packages/testing/src/conformance/harness.ts"
import { filesIn, folderWith } from "./storage/folders.ts"
import { countSales, inFolder, jobs, Sale, sell, shop, Stock, takeOne } from "./storage/shop.ts"

const sold = { "sale.csv": "id,buyer\n1,Ada\n2,Grace\n" }
const taken = { "stock.csv": "id,amount\n1,9\n2,20\n" }
const results = {
  append: { ...shop, ...sold },
  rewrite: { ...shop, ...taken },
  several: { ...sold, ...taken, "receipt.csv": "id,total\n1,5\n" }
}

/** Copies of a folder, as a killed process left them at each step of a job. */
const killedAtEveryStep = (job: keyof typeof jobs, template: string) => {
  const out = folderWith()
  const victim = join(import.meta.dirname, "storage/victim.ts")
  const { signal, stderr } = spawnSync(process.execPath, [victim, job, template, out], { encoding: "utf8" })
  expect(signal, stderr).toBe("SIGKILL")
  return fs.readdirSync(out).map((_, step) => join(out, String(step)))
}

const workFiles = (directory: string) => fs.readdirSync(join(directory, ".tenon")).sort()
const hasJournal = (directory: string) => fs.existsSync(join(directory, ".tenon/journal"))
const reopened = (directory: string) => Effect.map(inFolder(directory, countSales), () => filesIn(directory))

describe("a killed writer", () => {
  for (const job of ["append", "rewrite", "several"] as const) {
    it.live(`leaves the old state or the new: ${job}`, () =>
      Effect.gen(function* () {
        let outcomes = ""
        for (const directory of killedAtEveryStep(job, folderWith(shop))) {
          const files = yield* reopened(directory)
          expect([shop, results[job]]).toContainEqual(files)
          outcomes += Object.entries(shop).every(([name, text]) => files[name] === text) ? "o" : "n"
          // The lock has died with its holder, and the next commit tidies up.
          yield* inFolder(directory, sell("Edsger"), { lockTimeout: 0 })
          expect(workFiles(directory)).toEqual(["format", "lock"])
        }
        // Old up to one point, and new from there on.
        expect(outcomes).toMatch(/^o{8,}n{4,}$/)
      })
    )
  }

  it.live("is recovered from, even if each recovery is killed too", () =>
    Effect.gen(function* () {
      const committed = killedAtEveryStep("several", folderWith(shop)).filter(hasJournal)
      const halfAppended = committed.find((directory) => filesIn(directory)["sale.csv"]!.endsWith("2,Gr"))!
      for (const template of [committed[0]!, halfAppended]) {
        const copies = killedAtEveryStep("recover", template)
        expect(copies.filter(hasJournal).length).toBeGreaterThan(4)
        for (const directory of copies) expect(yield* reopened(directory)).toEqual(results.several)
      }
    })
  )

  it.live("does not cost an edit that is made before the recovery", () =>
    Effect.gen(function* () {
      const directory = killedAtEveryStep("several", folderWith(shop)).find(hasJournal)!
      fs.appendFileSync(join(directory, "stock.csv"), "3,30\n")
      const edited = filesIn(directory)
      const { message } = yield* failureOf(reopened(directory), "DecodeError")
      expect(filesIn(directory)).toEqual(edited)

      const staged = join(directory, /^stock\.csv: .*(\.tenon\/\S+\.staged)/.exec(message)![1]!)
      expect(fs.readFileSync(staged, "utf8")).toBe(taken["stock.csv"])
      fs.rmSync(staged)
      expect(yield* reopened(directory)).toEqual({ ...results.several, "stock.csv": edited["stock.csv"] })
    })
  )
})

describe("a file edited by hand", () => {
  it.live("is reread, even at the same size and straight after a write", () => {
    const directory = folderWith(shop)
    return inFolder(
      directory,
      Effect.gen(function* () {
        for (let amount = 30; amount < 50; amount++) {
          fs.writeFileSync(join(directory, "stock.csv"), `id,amount\n1,${amount + 1}\n`)
          expect((yield* takeOne).amount).toBe(amount)
        }
        fs.rmSync(join(directory, "stock.csv"))
        yield* failureOf(takeOne, "SqlError")
        expect(filesIn(directory)).not.toHaveProperty(["stock.csv"])
      })
    )
  })

  for (const [file, row] of [
    ["sale.csv", "7,Hand\n"],
    ["stock.csv", "3,30\n"]
  ] as const) {
    it.live(`fails the open transaction, which can be retried: ${file}`, () => {
      const directory = folderWith(shop)
      let edits = 0
      const work = Effect.andThen(
        Effect.all([sell("Grace"), takeOne]),
        Effect.sync(() => {
          if (edits-- > 0) fs.appendFileSync(join(directory, file), row)
        })
      )
      return inFolder(
        directory,
        Effect.gen(function* () {
          edits = 1
          expect((yield* failureOf(Transaction.run(work), "SqlError")).reason._tag).toBe("SerializationError")
          expect(filesIn(directory)).toEqual({ ...shop, [file]: shop[file] + row })

          fs.writeFileSync(join(directory, file), shop[file])
          edits = 1
          yield* Transaction.run(work, { retry: 1 })
          expect(filesIn(directory)[file]).toContain(row)
          expect(filesIn(directory)["sale.csv"]!.match(/Grace/g)).toHaveLength(1)
          expect(filesIn(directory)["stock.csv"]).toContain("1,9\n")
        })
      )
    })
  }

  it.live("is kept when the edit falls between the commit and the write", () =>
    Effect.gen(function* () {
      const directory = folderWith(shop)
      const { renameSync } = fs
      const replaceRename = (rename: typeof renameSync) => ((fs.renameSync = rename), syncBuiltinESMExports())
      onTestFinished(() => replaceRename(renameSync))
      replaceRename((from, to) => {
        renameSync(from, to)
        if (String(to).endsWith("journal")) fs.appendFileSync(join(directory, "sale.csv"), "7,Hand\n")
      })
      const error = yield* failureOf(inFolder(directory, Transaction.run(sell("Grace"))), "TransactionError")
      expect(error.reason).toBe("OutcomeUnknown")
      expect((yield* failureOf(reopened(directory), "DecodeError")).message).toContain("merge it by hand")
      expect(filesIn(directory)["sale.csv"]).toBe("id,buyer\n1,Ada\n7,Hand\n")
    })
  )
})

describe("what is committed", () => {
  it.live("keeps NULL, empty text, the word NULL and 007 apart", () =>
    Effect.gen(function* () {
      class Word extends Model.Class<Word>("Word")({ id: Column.id, text: Schema.NullOr(Schema.String) }) {}
      const directory = folderWith()
      const texts = [null, "", "NULL", "007"]
      const write = Effect.flatMap(Repository.make(Word), (words) => words.insertMany(texts.map((text) => ({ text }))))
      yield* inFolder(directory, Effect.andThen(Ddl.create([Word]), write))
      expect(yield* inFolder(directory, Query.from(Word).pipe(Query.orderBy("id"), Query.pluck("text")))).toEqual(texts)
    })
  )

  it.live("has every column of a new table, whichever of its models comes first", () =>
    Effect.gen(function* () {
      class SaleKey extends Model.Class<SaleKey>("SaleKey")({ id: Column.id }, { table: "sale", readonly: true }) {}
      const directory = folderWith()
      yield* inFolder(directory, Effect.andThen(Ddl.create([SaleKey, Sale]), sell("Ada")))
      expect(filesIn(directory)).toEqual({ "sale.csv": shop["sale.csv"] })
    })
  )

  it.live("has a table that raw SQL makes, however that is spelled", () =>
    Effect.gen(function* () {
      const directory = folderWith()
      const statements = ['create table"a"(x)', "; create table b (x)", 'create table "main"."c" (x)']
      yield* inFolder(
        directory,
        Effect.forEach(statements, (text) => Effect.flatMap(SqlClient, (sql) => sql.unsafe(text)))
      )
      expect(filesIn(directory)).toEqual({ "a.csv": "x\n", "b.csv": "x\n", "c.csv": "x\n" })
    })
  )

  it.live("never has a value that the model refuses", () =>
    Effect.gen(function* () {
      const directory = folderWith(shop)
      for (const value of ["9007199254740993", "1.5", "'many'"]) {
        const write = Sql.execute(Sql.positional(`update stock set amount = ${value}`))
        const error = yield* failureOf(inFolder(directory, write, { models: [Stock] }), "InvalidInput")
        expect([error.model, error.field]).toEqual(["stock.csv", "amount"])
      }
      expect(filesIn(directory)).toEqual(shop)
    })
  )
})

it.live("a write that is interrupted at any step frees the folder", () => {
  const directory = folderWith(shop)
  return inFolder(
    directory,
    Effect.gen(function* () {
      let turns = 0
      for (let isDone = false; !isDone; turns++) {
        const fiber = yield* Effect.forkChild(Effect.provideService(sell("Grace"), Scheduler.MaxOpsBeforeYield, 3))
        for (let turn = 0; turn < turns; turn++) yield* Effect.yieldNow
        yield* Fiber.interrupt(fiber)
        isDone = Exit.isSuccess(yield* Fiber.await(fiber))
        yield* inFolder(directory, Transaction.run(Effect.void), { lockTimeout: 0 })
      }
      expect(turns).toBeGreaterThan(10)
    })
  )
})

describe("the work folder", () => {
  it.live("is made by the first write, and states its format", () =>
    Effect.gen(function* () {
      const directory = folderWith(shop)
      yield* inFolder(directory, countSales)
      expect(fs.readdirSync(directory)).toEqual(Object.keys(shop))
      yield* inFolder(directory, takeOne)
      expect(filesIn(join(directory, ".tenon"))).toEqual({ format: "1\n", lock: "" })
    })
  )

  it.live("is refused in a later format, whether the folder is open or not", () =>
    Effect.gen(function* () {
      const directory = folderWith(shop)
      const upgrade = Effect.sync(() => fs.writeFileSync(join(directory, ".tenon/format"), "2\n"))
      yield* failureOf(inFolder(directory, Effect.all([takeOne, upgrade, takeOne])), "Unsupported")
      expect((yield* failureOf(reopened(directory), "Unsupported")).message).toContain("knows format 1")
      expect(filesIn(directory)).toEqual(results.rewrite)
    })
  )

  // Spelled out, so that a change to the format fails here.
  const withJournal = (version: number) => {
    const directory = folderWith(shop)
    const steps = [
      { file: "sale.csv", staged: "a.staged", appends: true, before: { size: 15, checksum: 2043278650 } },
      { file: "receipt.csv", staged: "b.staged", appends: false, before: null }
    ]
    const files = {
      format: "1\n",
      journal: JSON.stringify({ version, steps }),
      "a.staged": "2,Grace\n",
      "b.staged": "id\n"
    }
    fs.cpSync(folderWith(files), join(directory, ".tenon"), { recursive: true })
    return directory
  }

  it.live("has a journal that is replayed in version 1, and left alone in another", () =>
    Effect.gen(function* () {
      expect(yield* reopened(withJournal(1))).toEqual({ ...results.append, "receipt.csv": "id\n" })
      const later = withJournal(2)
      expect((yield* failureOf(reopened(later), "DecodeError")).message).toContain("newer Tenon")
      expect([filesIn(later), hasJournal(later)]).toEqual([shop, true])
    })
  )
})
