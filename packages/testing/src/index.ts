/** Tools for testing programs that use Tenon. */
export * as Factory from "./Factory.ts"
export * as Statements from "./Statements.ts"
export * as TestDatabase from "./TestDatabase.ts"
