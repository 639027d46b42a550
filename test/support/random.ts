import { randomInt } from 'node:crypto';

/** Prints its seed. `BANYAN_TEST_SEED=N` gives the same choices again. */
export function seedFor(name: string, usual = randomInt(2 ** 31)) {
  const seed = Number(process.env.BANYAN_TEST_SEED ?? usual);
  console.log(`${name}: BANYAN_TEST_SEED=${seed}`);
  return seed;
}

export class Random {
  constructor(private state: number) {}

  /** From 0 up to, but not including, `bound`. */
  below(bound: number) {
    this.state = (this.state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return Math.floor((((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32) * bound);
  }

  chance(probability: number) {
    return this.below(1e6) < probability * 1e6;
  }

  pick<T>(items: readonly T[]) {
    return items[this.below(items.length)];
  }

  /** A generator of its own, so that concurrent users do not disturb each other's choices. */
  fork() {
    return new Random(this.below(2 ** 31));
  }
}
