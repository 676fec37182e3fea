import { assert, it } from "@effect/vitest"
import { Effect, Layer } from "effect"
import { Column, Model, Repository } from "effect-tenon"
import { Csv } from "effect-tenon/csv"
import { Mysql } from "effect-tenon/mysql"
import { Pg } from "effect-tenon/pg"
import { Sqlite } from "effect-tenon/sqlite"
import { failureOf } from "../../testing/src/conformance/harness.ts"

// The compiler checks only a literal for extra keys, so options from a variable reach the Layer as they are.
const plus = <A extends object>(options: A, key: string): A => ({ ...options, [key]: true })

const memory = Sqlite.layer({ filename: ":memory:" })

const messageOf = (layer: Layer.Layer<never, unknown>, tag: "SqlError" | "InvalidInput") =>
  Effect.map(failureOf(Effect.scoped(Layer.build(layer)), tag), ({ message }) => message)

it.effect.each([
  ["Sqlite.layer", "readOnly", Sqlite.layer(plus({ filename: ":memory:" }, "readOnly"))],
  ["Pg.layer", "ssl", Pg.layer(plus({ url: "" }, "ssl"))],
  ["Mysql.layer", "prepare", Mysql.layer(plus({ url: "" }, "prepare"))],
  ["Sqlite.layerFromClient", "readonly", Layer.provide(Sqlite.layerFromClient(plus({}, "readonly")), memory)],
  ["Pg.layerFromClient", "replicas", Layer.provide(Pg.layerFromClient(plus({}, "replicas")), memory)],
  ["Mysql.layerFromClient", "onConnect", Layer.provide(Mysql.layerFromClient(plus({}, "onConnect")), memory)]
] as const)("%s refuses the option %s", ([name, option, layer]) =>
  Effect.map(messageOf(layer, "SqlError"), (message) => assert.include(message, `${name}: unknown option "${option}"`))
)

it.effect("Csv.layer refuses an unknown option, for the folder or for one table", () =>
  Effect.gen(function* () {
    const directory = import.meta.dirname
    for (const options of [plus({ directory }, "delimiter"), { directory, tables: { sale: plus({}, "delimiter") } }]) {
      assert.match(yield* messageOf(Csv.layer(options), "InvalidInput"), /unknown option "delimiter".*separator/)
    }
  })
)

it.effect("a repository refuses an unknown option", () =>
  Effect.gen(function* () {
    class Sale extends Model.Class<Sale>("Sale")({ id: Column.id }) {}
    assert.throws(() => Repository.Service<object>()("Sales", Sale, plus({}, "methods")), /unknown option "methods"/)
    const defect = yield* Repository.make(Sale, plus({}, "extend")).pipe(Effect.catchDefect(Effect.succeed))
    assert.match((defect as Error).message, /unknown option "extend"/)
  }).pipe(Effect.provide(memory))
)
