/** The flags that several subcommands share. */
import * as Flag from "effect/cli/Flag"
import * as Config from "effect/Config"

/** Which database. */
export const url: Flag.Flag<string | undefined> = Flag.String("url").pipe(
  Flag.withDescription("postgres://…, mysql://…, sqlite:FILE or csv:FOLDER. By default DATABASE_URL"),
  Flag.withFallbackConfig(Config.String("DATABASE_URL")),
  Flag.withDefault(undefined)
)

/** Which models. */
export const models: Flag.Flag<string> = Flag.String("models").pipe(
  Flag.withDescription("A module that exports the models")
)

/** What the models lack on purpose. */
export const keep: Flag.Flag<ReadonlyArray<string>> = Flag.String("keep").pipe(
  Flag.withDescription("A column, index or foreign key to leave alone, as table.name. Can be repeated"),
  Flag.atLeast(0)
)

/** A text that can be left out. */
export const text = (name: string, description: string): Flag.Flag<string | undefined> =>
  Flag.String(name).pipe(Flag.withDescription(description), Flag.withDefault(undefined))

/** A switch that is off unless given. */
export const toggle = (name: string, description: string): Flag.Flag<boolean> =>
  Flag.Boolean(name).pipe(Flag.withDescription(description), Flag.withDefault(false))
