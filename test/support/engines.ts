import { Effect, Layer } from "effect"
import { Mysql } from "effect-tenon/mysql"
import { Pg } from "effect-tenon/pg"
import { Sqlite } from "effect-tenon/sqlite"
import { freshUrl, sqliteFile } from "./databases.ts"
import { type EngineName, serverUrl } from "./environment.ts"

export { type EngineName, freshUrl, sqliteFile }

/** What the layers of all three engines provide. */
export type EngineLayer = ReturnType<typeof Sqlite.layer>

/** An engine to run a test on. */
export interface Engine {
  readonly name: EngineName
  /** False when the run has no server for it; its tests should then skip. */
  readonly available: boolean
  /** A new, empty database each time it is built, even inside another build of it. */
  readonly layer: EngineLayer
}

/** Connects to the database at a URL from `freshUrl`. */
export const layerAt = (name: EngineName, url: string): EngineLayer => {
  switch (name) {
    case "sqlite":
      return Sqlite.layer({ filename: sqliteFile(url) })
    case "pg":
      return Pg.layer({ url })
    case "mysql":
      return Mysql.layer({ url })
  }
}

const engine = (name: EngineName): Engine => {
  const url = name === "sqlite" ? Effect.succeed("sqlite::memory:") : freshUrl(name)
  return {
    name,
    available: name === "sqlite" || serverUrl(name) !== undefined,
    layer: Layer.fresh(Layer.unwrap(Effect.map(url, (url) => layerAt(name, url))))
  }
}

/** Every engine, available or not, so that the tests of a missing one are counted as skipped. */
export const engines: ReadonlyArray<Engine> = [engine("sqlite"), engine("pg"), engine("mysql")]
