/** Holds the journal against the database, which it reads with Effect's own client and none of Tenon. */
import { Effect } from "effect"
import { SqlClient } from "effect/sql"
import { accountCount, type Ledger, openingBalance } from "./bank.ts"
import type { Journal } from "./journal.ts"

/** Adds the outcomes to the journal's counts, and whatever does not hold to its problems. */
export const audit = Effect.fnUntraced(function* ({ transfers, count, problems }: Journal) {
  const sql = yield* SqlClient.SqlClient
  const accounts = yield* sql<{ id: unknown; balance: unknown }>`SELECT id, balance FROM account`
  const ledger = yield* sql<Ledger>`SELECT id, transfer, payer, payee, amount FROM ledger`

  const total = accounts.reduce((sum, { balance }) => sum + Number(balance), 0)
  if (total !== accountCount * openingBalance) problems.push(`The total is ${total}`)

  const moved = new Map<number, number>()
  const stored = new Map<number, Array<string>>()
  for (const { id, transfer, payer, payee, amount } of ledger) {
    moved.set(Number(payer), (moved.get(Number(payer)) ?? 0) - Number(amount))
    moved.set(Number(payee), (moved.get(Number(payee)) ?? 0) + Number(amount))
    stored.set(Number(transfer), [...(stored.get(Number(transfer)) ?? []), id])
    count("ledger rows")
  }
  for (const { id, balance } of accounts) {
    const due = openingBalance + (moved.get(Number(id)) ?? 0)
    if (Number(balance) !== due) problems.push(`Account ${Number(id)} has ${Number(balance)}; the ledger says ${due}`)
  }

  for (const transfer of stored.keys()) {
    if (!transfers.has(transfer)) problems.push(`Transfer ${transfer} is in the ledger, but never began`)
  }
  for (const [transfer, entry] of transfers) {
    // Only the death of the worker leaves no verdict.
    const verdict = entry.verdict ?? (entry.rows === undefined ? "killedBeforeCommit" : "killedInCommit")
    const found = (stored.get(transfer) ?? []).toSorted().join()
    const whole = (entry.rows ?? []).toSorted().join()
    const isUndone = verdict === "rolledBack" || verdict === "killedBeforeCommit"
    const allowed = verdict === "committed" ? [whole] : isUndone ? [""] : [whole, ""]
    if (!allowed.includes(found)) {
      problems.push(`Transfer ${transfer} ended ${verdict} after writing [${whole}], but the ledger has [${found}]`)
    }
    count("transfers")
    count(verdict)
    if (allowed.length > 1 && found !== "") count(`${verdict}, and had committed`)
  }
})
