/** A holder that has been silent this long no longer keeps others from its files. */
const SOFT_LIMIT_MS = 60_000;
const MAX_HOLDERS = 200_000;

/**
 * When each writer was last heard from. Which files it holds is in their rows, so open files cost
 * no memory beyond the cache. Every lease counts as renewed when the NameNode starts.
 */
export class LeaseClock {
  /** Renewals of this period and of the one before. A period is at least the soft limit long. */
  private current = new Map<string, number>();
  private previous = new Map<string, number>();
  private periodStart: number;
  /** When a holder that is in neither map may last have renewed. */
  private forgottenAt: number;

  constructor(private readonly clock: () => number = () => performance.now()) {
    this.periodStart = this.forgottenAt = clock();
  }

  renew(holder: string): void {
    const now = this.clock();
    if (now - this.periodStart > SOFT_LIMIT_MS || this.current.size >= MAX_HOLDERS) {
      this.forgottenAt = this.periodStart;
      this.periodStart = now;
      this.previous = this.current;
      this.current = new Map();
    }
    this.current.set(holder, now);
  }

  /** A file's age counts too, since it may have been made on a NameNode that tells no others. */
  hasLapsed(holder: string, fileAgeMs: number): boolean {
    const renewedAt = this.current.get(holder) ?? this.previous.get(holder) ?? this.forgottenAt;
    return Math.min(this.clock() - renewedAt, fileAgeMs) > SOFT_LIMIT_MS;
  }
}
