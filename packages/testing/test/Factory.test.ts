import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Option, Redacted, Schema, SchemaTransformation } from "effect"
import { Column, Ddl, Model, Query, Relation, Repository, Sql } from "effect-tenon"
import { Factory, TestDatabase } from "effect-tenon/testing"
import { engines } from "../../../test/support/engines.ts"
import { failureOf } from "../src/conformance/harness.ts"

class Author extends Model.Class<Author>("Author")({
  id: Column.id,
  name: Schema.NonEmptyString,
  email: Schema.String.pipe(Column.unique),
  age: Schema.Int,
  bio: Schema.NullOr(Schema.String),
  deletedAt: Column.deletedAt
}) {}

class Post extends Model.Class<Post>("Post")({
  id: Column.id,
  authorId: Schema.Int,
  editorId: Schema.NullOr(Schema.Int),
  title: Schema.String,
  views: Schema.Int.pipe(Column.withDefault(0))
}) {
  static readonly relations = {
    author: Relation.belongsTo(() => Author),
    editor: Relation.belongsTo(() => Author),
    remarks: Relation.hasMany(() => Remark)
  }
}

class Remark extends Model.Class<Remark>("Remark")({ id: Column.id, postId: Schema.Int, body: Schema.String }) {}

class Seat extends Model.Class<Seat>("Seat")(
  {
    code: Schema.String.pipe(Column.length(3)),
    side: Schema.Literals(["left", "right"]),
    row: Schema.Int.check(Schema.isBetween({ minimum: 1, maximum: 10 })),
    label: Schema.String.pipe(Column.unique, Column.withDefault("none"))
  },
  { primaryKey: ["code"], indexes: [{ on: ["side", "row"], unique: true }] }
) {}

class Handle {
  readonly text: string
  constructor(text: string) {
    this.text = text
  }
}
interface Tree {
  readonly children: ReadonlyArray<Tree>
}
const Tree: Schema.Codec<Tree> = Schema.Struct({ children: Schema.Array(Schema.suspend(() => Tree)) })

class Specimen extends Model.Class<Specimen>("Specimen")({
  id: Column.uuid,
  other: Column.uuid,
  day: Column.date,
  at: Schema.DateTimeUtc,
  future: Schema.Date.check(Schema.isGreaterThanDate(new Date("2100-01-01"))),
  price: Column.decimal(4, 2),
  fraction: Column.decimal(3, 3),
  big: Schema.BigInt.check(Schema.isGreaterThanBigInt(2n ** 60n)),
  negative: Schema.Int.check(Schema.isLessThan(-5000)),
  ratio: Schema.Number.check(Schema.isBetween({ minimum: 0, maximum: 1 })),
  step: Schema.Int.check(Schema.isMultipleOf(250)),
  flag: Schema.Boolean,
  bytes: Schema.Uint8Array.pipe(Column.length(4)),
  long: Schema.Trimmed.check(Schema.isMinLength(200)),
  loud: Schema.String.check(Schema.isUppercased(), Schema.isMaxLength(5)),
  plate: Schema.String.check(Schema.isPattern(/^[A-Z]{2}-\d{4}$/)).pipe(Column.unique),
  template: Schema.TemplateLiteral(["v", Schema.Int]),
  branded: Schema.String.pipe(Schema.brand("Branded")),
  counted: Schema.FiniteFromString,
  password: Schema.RedactedFromValue(Schema.String),
  handle: Schema.String.pipe(
    Schema.decodeTo(
      Schema.instanceOf(Handle),
      SchemaTransformation.transform({ decode: (text) => new Handle(text), encode: ({ text }) => text })
    )
  ),
  maybe: Schema.OptionFromNullOr(Schema.String),
  contact: Column.json(Schema.Struct({ email: Schema.String, tags: Schema.NonEmptyArray(Schema.String) })),
  tree: Column.json(Tree),
  anything: Column.json(Schema.Unknown)
}) {}

const models = [Author, Post, Remark, Seat, Specimen]
const authors = Factory.make(Author)
const posts = Factory.make(Post)
const countOf = (model: Model.Any) => Query.count(Query.from(model))
const refusal = <A, E, R>(effect: Effect.Effect<A, E, R>) =>
  Effect.map(failureOf(effect as Effect.Effect<A, any, R>, "InvalidInput"), ({ message }) => message)

type Steps = () => Generator<Effect.Effect<any, any, any>, void, any>

describe.each(engines)("$name", ({ available, layer }) => {
  const test = (name: string, steps: Steps) =>
    it.effect.skipIf(!available)(name, () =>
      Effect.provide(Effect.andThen(Ddl.create(models), Effect.gen(steps)) as Effect.Effect<void>, layer)
    )

  test("makes every kind of field, within its checks", function* () {
    const rows = yield* Factory.make(Specimen).createMany(40)
    expect(yield* countOf(Specimen)).toBe(40)
    for (const row of rows) {
      expect(row.contact.email).toMatch(/@example\.com$/)
      expect(row.handle.text).toMatch(/^[a-z]+_[a-z]+$/)
      expect(Redacted.value(row.password)).toHaveLength(32)
      expect(BigDecimal.isPositive(row.price)).toBe(true)
      expect(row.maybe).toEqual(Option.none())
    }
  })

  test("keeps unique values apart, over factories and fibers", function* () {
    const makers = [authors, authors, Factory.make(Author), Factory.make(Author, { seed: 1 })]
    yield* Effect.forEach(makers, (maker) => maker.createMany(100), { concurrency: "unbounded" })
    expect(yield* countOf(Author)).toBe(400)
  })

  test("uses up a composite index, says so, and uses a freed value again", function* () {
    const seats = Factory.make(Seat)
    const [first] = yield* seats.createMany(20)
    expect(first!.label).toBe("none")
    expect(yield* refusal(seats.create())).toMatch(/^Seat\.side, row: the factory found no value that is not taken/)
    yield* (yield* Repository.make(Seat)).delete(first!)
    expect(yield* seats.create()).toMatchObject({ side: first!.side, row: first!.row })
  })
})

const test = (name: string, steps: Steps, own: ReadonlyArray<Model.Any> = models) =>
  it.effect(name, () => Effect.provide(Effect.gen(steps) as Effect.Effect<void>, TestDatabase.layer(own)))
const elsewhere = <A, E>(effect: Effect.Effect<A, E, any>) => Effect.provide(effect, TestDatabase.layer(models))

test("makes believable values, and leaves alone what an insert does not need", function* () {
  for (const { name, email, age, bio } of yield* authors.createMany(10)) {
    expect(name).toMatch(/^[A-Z][a-z]+ [A-Z][a-z]+$/)
    expect(email).toMatch(/^[a-z]+\.[a-z]+\d*@example\.com$/)
    expect([age >= 18 && age <= 80, bio]).toEqual([true, null])
  }
  expect(yield* posts.create()).toMatchObject({ views: 0, editorId: null })
})

test("gives the same values for the same seed, in each fresh database", function* () {
  const made = (seed: number) =>
    elsewhere(Effect.all([Factory.make(Author, { seed }).createMany(3), Factory.make(Specimen, { seed }).build()]))
  expect(yield* made(7)).toEqual(yield* made(7))
  expect(yield* made(7)).not.toEqual(yield* made(8))
})

test("avoids the values of rows that it did not make, even deleted ones", function* () {
  const next = yield* elsewhere(authors.build())
  const repository = yield* Repository.make(Author)
  yield* repository.delete(yield* repository.insert(next))
  expect((yield* authors.create()).email).not.toBe(next.email)
})

test("builds inputs that can all be inserted, storing only their parents", function* () {
  const inputs = yield* Effect.replicateEffect(authors.build(), 300)
  expect(yield* (yield* Repository.make(Author)).insertMany(inputs)).toBe(300)
  expect(yield* posts.build({ title: "Given" })).toEqual({ title: "Given", authorId: 301 })
  expect(yield* countOf(Post)).toBe(0)
})

test("puts overrides before defaults, and numbers the rows", function* () {
  const numbered = Factory.make(Author, { defaults: (index) => ({ name: `Author ${index}`, age: 1 }) })
  yield* numbered.create()
  expect(yield* numbered.createMany(2, (age) => ({ age }))).toMatchObject([
    { name: "Author 1", age: 0 },
    { name: "Author 2", age: 1 }
  ])
  expect(yield* numbered.createMany(0)).toEqual([])
})

test("makes required parents, whichever side declares them", function* () {
  yield* Factory.make(Remark).createMany(2)
  expect(yield* Effect.forEach([Remark, Post, Author], countOf)).toEqual([2, 2, 2])
})

test("takes a parent as a key, a row or a factory", function* () {
  const author = yield* authors.create()
  const edited = Factory.make(Post, {
    defaults: { author: authors, editor: Factory.make(Author, { defaults: { age: 99 } }) }
  })
  expect(yield* edited.create({ authorId: author.id, editor: null })).toMatchObject({ authorId: 1, editorId: null })
  expect(yield* Factory.make(Post, { defaults: { authorId: 9 } }).create({ author })).toMatchObject({ authorId: 1 })
  expect(yield* edited.create({ author })).toMatchObject({ authorId: 1, editorId: 2 })
  expect(yield* Query.from(Author).pipe(Query.orderBy("id"), Query.pluck("age"))).toEqual([author.age, 99])
})

class Project extends Model.Class<Project>("Project")(
  { tenant: Schema.String, number: Schema.Int, alias: Schema.NullOr(Schema.String).pipe(Column.unique) },
  { primaryKey: ["tenant", "number"] }
) {}
class Task extends Model.Class<Task>("Task")({
  id: Column.id,
  tenant: Schema.String,
  projectNumber: Schema.Int,
  alias: Schema.String
}) {
  static readonly relations = {
    project: Relation.belongsTo(() => Project, { foreignKey: ["tenant", "projectNumber"] }),
    aliased: Relation.belongsTo(() => Project, { foreignKey: "alias", references: "alias" })
  }
}

test(
  "follows composite keys, and keys to a nullable field",
  function* () {
    const task = yield* Factory.make(Task).create({ tenant: "acme" })
    const projects = yield* Repository.make(Project)
    expect(yield* projects.count({ tenant: "acme", number: task.projectNumber })).toBe(1)
    expect(yield* projects.count({ alias: task.alias })).toBe(1)
  },
  [Task]
)

class Link extends Model.Class<Link>("Link")({ id: Column.id, nextId: Schema.Int }) {
  static readonly relations = { next: Relation.belongsTo(() => Link) }
}
class Secret extends Model.Class<Secret>("Secret")({
  id: Column.id,
  authorId: Schema.Int,
  word: Schema.String.check(Schema.makeFilter((word) => word === "open sesame"))
}) {
  static readonly relations = { author: Relation.belongsTo(() => Author) }
}
class Flag extends Model.Class<Flag>("Flag")(
  { id: Column.id, isOn: Schema.Boolean },
  { indexes: [{ on: ["isOn"], unique: true, where: Sql.fragment`is_on` }] }
) {}

test(
  "says what it cannot make, and stores nothing",
  function* () {
    expect(yield* refusal(Factory.make(Secret).create())).toMatch(/^Secret\.word: the factory cannot make a value/)
    expect(yield* refusal(Factory.make(Link).create())).toMatch(/^Link\.nextId: each row needs a Link/)
    expect(yield* countOf(Author)).toBe(0)
    expect((yield* Factory.make(Secret).create({ word: "open sesame" })).id).toBe(1)
  },
  [Secret, Link]
)

test(
  "uses a value again if a partial index allows it",
  function* () {
    const rows = yield* Factory.make(Flag).createMany(6)
    expect(rows.filter(({ isOn }) => isOn)).toHaveLength(1)
  },
  [Flag]
)

test("refuses mistakes", function* () {
  expect(yield* refusal(authors.build({ nmae: "Ada" } as never))).toContain('unknown field "nmae"')
  expect(yield* refusal(authors.build({ name: "" }))).toMatch(/^Author\.name: expected/)
  expect(yield* refusal(authors.build(null as never))).toContain("an object of fields")
  expect(yield* refusal(authors.createMany(-1))).toContain("count is a whole number")
  expect(yield* refusal(posts.create({ author: posts } as never))).toContain("a row or a factory of Author")
  yield* failureOf(authors.createMany(2, { email: "same@example.com" }), "UniqueViolation")
  expect(yield* countOf(Author)).toBe(0)
  expect(() => Factory.make(Author, { sed: 1 } as never)).toThrow('unknown option "sed"')
  expect(() => Factory.make(Author, { seed: 0.5 })).toThrow("seed is a whole number")
})
