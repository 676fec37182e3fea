/** Prints models as a TypeScript module. */
import { quote } from "./code.ts"
import type { ModelPlan } from "./models.ts"
import { relationsOf } from "./relations.ts"

const block = (lines: ReadonlyArray<string>, indent: string): string =>
  `{\n${lines.map((line) => `${indent}  ${line}`).join(",\n")}\n${indent}}`

const classText = ({ name, repositoryName, fields, options }: ModelPlan, relations: ReadonlyArray<string>): string => {
  const fieldLines = Array.from(
    fields,
    ([key, { text, comment }]) => `${comment === undefined ? "" : `// ${comment}\n  `}${key}: ${text}`
  )
  const optionLines = options.map(([key, { text }]) => `${key}: ${text}`)
  const inline = `{ ${optionLines.join(", ")} }`
  const optionText = options.length === 0 ? "" : `, ${inline.length <= 100 ? inline : block(optionLines, "")}`
  const body = relations.length === 0 ? "{}" : `{\n  static readonly relations = ${block(relations, "  ")}\n}`
  return (
    `export class ${name} extends Model.Class<${name}>(${quote(name)})(${block(fieldLines, "")}${optionText}) ${body}\n\n` +
    `export class ${repositoryName} extends Repository.Service<${repositoryName}>()(${quote(`models/${repositoryName}`)}, ${name}) {}\n`
  )
}

/** The source of a module with the models, their relations and their repositories. */
export const printModels = (models: ReadonlyArray<ModelPlan>): string => {
  const relations = relationsOf(models)
  const body = models.map((model) => classText(model, relations.get(model)!)).join("\n")
  const importOf = (module: string, names: string): string => {
    const used = names.split(" ").filter((name) => new RegExp(`[ ([]${name}\\.[A-Za-z]`).test(body))
    return used.length === 0 ? "" : `import { ${used.join(", ")} } from "${module}"\n`
  }
  const imports =
    importOf("effect", "BigDecimal Schema") + importOf("effect-tenon", "Column Model Relation Repository Sql")
  return `// Made by \`tenon introspect\`. It is yours to edit.\n${imports}\n${body || "export {}\n"}`
}
