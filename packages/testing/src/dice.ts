/** Seeded choices, so that a failing test fails again. */
import { createHash } from "node:crypto"

/** A source of repeatable random choices. */
export class Dice {
  private state: number

  constructor(seed: number) {
    this.state = seed
  }

  /** Dice that depend on nothing but the parts. Parts that are nearly alike give unrelated dice. */
  static of(...parts: ReadonlyArray<string | number>): Dice {
    return new Dice(createHash("sha256").update(JSON.stringify(parts)).digest().readUInt32BE())
  }

  /** A whole number from 0 up to `limit`, which is left out. */
  below(limit: number): number {
    this.state = (Math.imul(this.state, 1_664_525) + 1_013_904_223) >>> 0
    return Math.floor((this.state / 2 ** 32) * limit)
  }

  pick<A>(choices: ReadonlyArray<A>): A {
    return choices[this.below(choices.length)]!
  }

  /** A list of up to `most` things. */
  some<A>(most: number, make: () => A): Array<A> {
    return Array.from({ length: this.below(most + 1) }, make)
  }

  bytes(length: number): Uint8Array {
    return Uint8Array.from({ length }, () => this.below(256))
  }
}
