import { DatabaseSync } from "node:sqlite"
import { findBinary, requireBinary, run } from "./binaries.ts"
import { sqliteFile } from "./databases.ts"
import type { EngineName } from "./environment.ts"

const runners: Record<EngineName, (url: string, script: string) => Promise<void>> = {
  sqlite: async (url, script) => {
    const database = new DatabaseSync(sqliteFile(url))
    try {
      database.exec(`PRAGMA synchronous = OFF; ${script}`)
    } finally {
      database.close()
    }
  },
  pg: (url, input) =>
    run(requireBinary("psql"), ["--no-psqlrc", "--quiet", "--no-password", "--set=ON_ERROR_STOP=1", url], {
      input,
      env: { ...process.env, PGCLIENTENCODING: "UTF8" }
    }),
  mysql: (url, input) => {
    const { hostname, port, username, password, pathname } = new URL(url)
    const args = [
      "--no-defaults",
      "--protocol=tcp",
      "--default-character-set=utf8mb4",
      `--host=${hostname}`,
      `--port=${port || 3306}`,
      `--user=${decodeURIComponent(username)}`,
      pathname.slice(1)
    ]
    const env = { ...process.env, MYSQL_PWD: decodeURIComponent(password) }
    return run(findBinary("mariadb") ?? requireBinary("mysql"), args, { input, env })
  }
}

/** Runs a SQL script with the engine's own client, so that what it stores owes nothing to Tenon. */
export const runScript = (name: EngineName, url: string, script: string): Promise<void> => runners[name](url, script)
