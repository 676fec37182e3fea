/** Times the compiler on the same ring of related models, written for Tenon and for Drizzle. */
import { execFileSync } from "node:child_process"
import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { sample } from "../sampling.ts"
import type { Size } from "../workloads.ts"

type Each = (text: (own: number, previous: number, next: number) => string) => string

const forTenon = (each: Each): string => `import { Effect, Schema } from "effect"
import { Column, Model, Query, Relation } from "effect-tenon"
${each(
  (own, previous, next) => `
export class M${own} extends Model.Class<M${own}>("M${own}")({ id: Column.id, parentId: Schema.Int, name${own}: Schema.String, note: Schema.NullOr(Schema.String) }) {
  static readonly relations = { parent: Relation.belongsTo(() => M${previous}), children: Relation.hasMany(() => M${next}) }
}`
)}${each(
  (own, _, next) => `
export const use${own} = Effect.map(
  Query.from(M${own}).pipe(Query.where({ name${own}: "a" }), Query.include("parent"), Query.include("children", Query.include("children", Query.include("parent")))),
  (rows): number => rows[0]!.children[0]!.children[0]!.parent.name${next}.length
)`
)}`

const forDrizzle = (each: Each): string => `import { defineRelations } from "drizzle-orm"
import { drizzle } from "drizzle-orm/node-postgres"
import { integer, pgTable, serial, text } from "drizzle-orm/pg-core"
${each((own) => `export const m${own} = pgTable("m${own}", { id: serial().primaryKey(), parentId: integer().notNull(), name${own}: text().notNull(), note: text() })\n`)}
const relations = defineRelations({ ${each((own) => `m${own}, `)} }, (r) => ({${each(
  (own, previous, next) => `
  m${own}: { parent: r.one.m${previous}({ from: r.m${own}.parentId, to: r.m${previous}.id, optional: false }), children: r.many.m${next}() },`
)}
}))
const db = drizzle("postgres://", { relations })${each(
  (own, _, next) => `
export const use${own} = db.query.m${own}
  .findMany({ where: { name${own}: "a" }, with: { parent: true, children: { with: { children: { with: { parent: true } } } } } })
  .then((rows): number => rows[0]!.children[0]!.children[0]!.parent.name${next}.length)`
)}`

// A program that is written with Effect has the compiler read Effect's declarations, whichever library it uses.
const forDrizzleWithEffect = (each: Each): string => `export { Effect } from "effect"\n${forDrizzle(each)}`

const compilerOptions = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  module: "nodenext",
  target: "es2023",
  types: ["node"]
}

/** The median times of Tenon, of Drizzle, and of Drizzle beside Effect. A program that does not compile throws. */
export const typeCheck = async ({ artists: count, rounds }: Size): Promise<ReadonlyArray<number>> => {
  // Here, so that the programs find the packages.
  const folder = mkdtempSync(join(import.meta.dirname, ".programs-"))
  const each: Each = (text) =>
    Array.from({ length: count }, (_, own) => text(own, (own + count - 1) % count, (own + 1) % count)).join("")
  try {
    const runs = [forTenon, forDrizzle, forDrizzleWithEffect].map((program, index) => {
      writeFileSync(join(folder, `${index}.ts`), program(each))
      writeFileSync(join(folder, `${index}.json`), JSON.stringify({ compilerOptions, files: [`${index}.ts`] }))
      const compiler = join(import.meta.dirname, "../../node_modules/typescript/bin/tsc")
      return () => execFileSync(process.execPath, [compiler, "-p", `${index}.json`], { cwd: folder, stdio: "inherit" })
    })
    return (await sample(runs, Math.ceil(rounds / 3))).map(({ median }) => median)
  } finally {
    rmSync(folder, { recursive: true })
  }
}
