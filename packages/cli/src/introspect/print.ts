/** Prints models as a TypeScript module. */
import { entry, quote } from "./code.ts"
import { block, fitted, grouped, type Source } from "./layout.ts"
import type { ModelPlan } from "./models.ts"
import { relationsOf } from "./relations.ts"

const classText = ({ name, fields, options }: ModelPlan, relations: ReadonlyArray<Source>): string => {
  const start = block(
    `export class ${name} extends Model.Class<${name}>(${quote(name)})({`,
    Array.from(fields, entry),
    ""
  )
  const end = options.length === 0 ? "})" : fitted(grouped({ text: "}, " }, "{", options.map(entry), "})"))
  const body = relations.length === 0 ? "{}" : `{\n  static readonly relations = ${block("{", relations, "}", "  ")}\n}`
  return `${start}${end} ${body}\n`
}

const repositoryText = ({ name, repositoryName }: ModelPlan): string => {
  const head = { text: `export class ${repositoryName} extends Repository.Service<${repositoryName}>()` }
  return `${fitted(grouped(head, "(", [{ text: quote(`models/${repositoryName}`) }, { text: name }], ") {}"))}\n`
}

/** The source of a module with the models, their relations and their repositories. */
export const printModels = (models: ReadonlyArray<ModelPlan>): string => {
  const relations = relationsOf(models)
  const body = models.flatMap((model) => [classText(model, relations.get(model)!), repositoryText(model)]).join("\n")
  // A name in a string or a comment is no use of an import.
  const code = body.replace(/"(?:[^"\\]|\\.)*"|`(?:[^`\\]|\\.)*`|\/\/.*/g, "")
  const importOf = (module: string, names: string): string => {
    const used = names.split(" ").filter((name) => new RegExp(`[ ([]${name}\\.`).test(code))
    return used.length === 0 ? "" : `import { ${used.join(", ")} } from "${module}"\n`
  }
  const imports =
    importOf("effect", "BigDecimal Schema") + importOf("effect-tenon", "Column Model Relation Repository Sql")
  return `// Made by \`tenon introspect\`. It is yours to edit.\n${imports}\n${body || "export {}\n"}`
}
