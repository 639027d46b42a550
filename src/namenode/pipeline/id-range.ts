/** More than the largest backlog can use, so that writing goes on while the database is away. */
const RANGE_SIZE = 2 ** 22;

/** Hands out ids from ranges leased from the database, fetching each before it is needed. */
export class IdRange {
  private first = 0n;
  private used: number;
  private next: bigint | undefined;
  private fetching: Promise<void> | undefined;

  constructor(
    /** Reserves `count` ids and returns the first. It should wait out an absent database. */
    private readonly lease: (count: number) => Promise<bigint>,
    private readonly size = RANGE_SIZE,
  ) {
    this.used = size;
  }

  /** Returns undefined if there is none until `refill` has resolved. */
  take(): bigint | undefined {
    if (this.used === this.size) {
      if (this.next === undefined) return undefined;
      this.first = this.next;
      this.next = undefined;
      this.used = 0;
      // If this fails, so will the `refill` of the call that finds the range empty.
      this.refill().catch(() => undefined);
    }
    return this.first + BigInt(this.used++);
  }

  refill(): Promise<void> {
    if (this.next !== undefined) return Promise.resolve();
    this.fetching ??= this.lease(this.size)
      .then((first) => void (this.next = first))
      .finally(() => (this.fetching = undefined));
    return this.fetching;
  }
}
