/** Sends a list of values as one array, so that a statement's text does not depend on how many there are. */
import type { Bind, ColumnKind, Dialect, Operand } from "../../../core/src/driver.ts"
import { doubleQuoted, hex, tuple } from "../shared/standard.ts"

const element = (parameter: unknown): string => {
  if (typeof parameter === "string")
    return `"${/[\\"]/.test(parameter) ? parameter.replace(/[\\"]/g, "\\$&") : parameter}"`
  return parameter instanceof Uint8Array ? `"\\\\x${hex(parameter)}"` : String(parameter)
}

const arrayTypes: Record<ColumnKind, string> = {
  text: "text",
  uuid: "uuid",
  int: "int8",
  bigint: "int8",
  float: "float8",
  decimal: "numeric",
  boolean: "bool",
  date: "date",
  instant: "timestamptz",
  bytes: "bytea",
  json: "jsonb"
}

const isExactNumber = ({ column }: Operand): boolean => ["int", "bigint", "decimal"].includes(column.kind)

// Text may be an enum and an instant may have no zone, so the array takes its type from the column itself. Numbers do
// not, since one that is too large for the column must match nothing rather than fail.
const typedArray = (operand: Operand, placeholder: string): string =>
  operand.sample === undefined || isExactNumber(operand)
    ? `${placeholder}::${arrayTypes[operand.column.kind]}[]`
    : `coalesce(${placeholder}, ARRAY(${operand.sample}))`

// ANY tries the whole array on each row of a table with no index. A subquery is hashed.
const longestAny = 2000

/** The condition that some operands equal one of some rows. */
export const inList = (
  operands: ReadonlyArray<Operand>,
  rows: ReadonlyArray<ReadonlyArray<unknown>>,
  bind: Bind
): string => {
  const arrays = operands.map((_, index) => bind(`{${rows.map((row) => element(row[index])).join()}}`))
  const [only] = operands
  if (operands.length === 1 && rows.length <= longestAny) {
    return `${only!.sql} = ANY(${isExactNumber(only!) ? typedArray(only!, arrays[0]!) : arrays[0]})`
  }
  const typed = operands.map((operand, index) => typedArray(operand, arrays[index]!))
  return `${tuple(operands.map(({ sql }) => sql))} IN (SELECT * FROM unnest(${typed.join(", ")}))`
}

// A table's row type has the table's name, unless a built-in type hides it.
const builtInType =
  /^(?:_|pg_|reg|any)|(?:range|_handler)$|^(?:bool|bytea|(?:bp|var)?char|name|int[248]|(?:int2|oid|gts|ts)vector|text|[otxc]id|xid8|jsonb?|jsonpath|xml|point|lseg|path|box|polygon|line|circle|float[48]|unknown|money|macaddr8?|inet|cidr|aclitem|date|time(?:stamp)?(?:tz)?|interval|(?:var)?bit|numeric|refcursor|uuid|tsquery|txid_snapshot|record|void|(?:event_)?trigger|internal|cstring)$/

/** Each array takes its type from the table's row type, which unlike a SELECT of the column needs no privilege. */
export const rowsFromArrays: NonNullable<Dialect["rowsFromArrays"]> = ({ name, schema }, arrays, bind) => {
  // A native type may be an array itself, or have another delimiter.
  if (builtInType.test(name) || arrays.some(({ column }) => column.nativeType !== undefined)) return undefined
  const rowType = [schema ?? [], name].flat().map(doubleQuoted).join(".")
  const typed = arrays.map(
    ({ column, values }) =>
      `coalesce(${bind(`{${values.map(element).join()}}`)}, ARRAY[(NULL::${rowType}).${doubleQuoted(column.name)}])`
  )
  return `SELECT * FROM unnest(${typed.join(", ")})`
}
