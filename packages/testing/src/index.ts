/** Tools for testing programs that use Tenon. */
export * as TestDatabase from "./TestDatabase.ts"
