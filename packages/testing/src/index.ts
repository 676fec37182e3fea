/** Tools for testing programs that use Tenon. */
export * as Statements from "./Statements.ts"
export * as TestDatabase from "./TestDatabase.ts"
