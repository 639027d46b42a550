/** One user alone can have four fifths of a room, two can have four ninths each, and so on. */
const HELD_PER_FREE = 4;

/** Whether a user that has `held` may have `amount` more. The less is free, the less each may have. */
export function isWithinShare(held: number, amount: number, free: number): boolean {
  return held === 0 ? amount <= free : held + amount <= HELD_PER_FREE * (free - amount);
}

/** A bounded amount of something, of which those who want much always leave some for the others. */
export class SharedRoom {
  used = 0;
  private readonly held = new Map<string, number>();

  constructor(readonly capacity: number) {}

  heldBy(user: string): number {
    return this.held.get(user) ?? 0;
  }

  admits(user: string, amount: number): boolean {
    return isWithinShare(this.heldBy(user), amount, this.capacity - this.used);
  }

  /** Returns false, and takes nothing, if the user has its share. */
  take(user: string, amount: number): boolean {
    const held = this.heldBy(user);
    if (!isWithinShare(held, amount, this.capacity - this.used)) return false;
    this.held.set(user, held + amount);
    this.used += amount;
    return true;
  }

  giveBack(user: string, amount: number): void {
    const held = this.heldBy(user) - amount;
    if (held === 0) this.held.delete(user);
    else this.held.set(user, held);
    this.used -= amount;
  }
}
