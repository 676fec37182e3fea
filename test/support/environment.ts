/** An engine that tests run on. */
export type EngineName = "sqlite" | ServerName

/** An engine that needs a server. */
export type ServerName = "pg" | "mysql"

/** The variable that holds each server's URL. The global set-up fills it in for a server that it starts. */
export const urlVariables: Readonly<Record<ServerName, string>> = {
  pg: "TENON_TEST_PG_URL",
  mysql: "TENON_TEST_MYSQL_URL"
}

/** The URL of the server that the whole run shares, if there is one. */
export const serverUrl = (name: ServerName): string | undefined => process.env[urlVariables[name]] || undefined

/** The folder of outside data sets, if one was named. */
export const dataDirectory: string | undefined = process.env.TENON_TEST_DATA || undefined

/** Under CI, whatever would make tests skip is a failure. */
export const isCi: boolean = process.env.CI === "true"
