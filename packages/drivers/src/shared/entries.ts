/** The form of cache entries in a store that processes share. */
import { createHash } from "node:crypto"
import { deserialize, serialize } from "node:v8"

/** A key of fixed length, which shows no value. The number changes whenever the form of entries does. */
export const hashedKey = (key: string): string => createHash("sha256").update(`1 ${key}`).digest("base64url")

/** Rows as bytes, with their dates, bigints and buffers. */
export const encodeRows = (rows: ReadonlyArray<unknown>): Buffer => serialize(rows)

/** The rows in an entry. One that is damaged, or that a newer Node wrote, is a miss. */
export const decodeRows = (bytes: unknown): ReadonlyArray<unknown> | undefined => {
  try {
    const rows: unknown = bytes instanceof Uint8Array ? deserialize(bytes) : undefined
    return Array.isArray(rows) ? rows : undefined
  } catch {
    return undefined
  }
}
