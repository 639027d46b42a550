/**
 * In milliseconds. A holder that is silent past the soft limit no longer keeps others from its files,
 * and past the hard limit they are closed.
 */
export type LeaseLimits = Readonly<Record<'soft' | 'hard', number>>;

const MAX_HOLDERS = 200_000;

/**
 * When each writer was last heard from. Which files it holds is in their rows, so open files cost
 * no memory beyond the cache. Every lease counts as renewed when the NameNode starts.
 */
export class LeaseClock {
  /** Renewals of this period and of the one before. A period lasts the longer limit, or until it is full. */
  private current = new Map<string, number>();
  private previous = new Map<string, number>();
  private periodStart: number;
  /** When a holder that is in neither map may last have renewed. */
  private forgottenAt: number;
  private graceStart = -Infinity;

  constructor(
    readonly limits: LeaseLimits,
    private readonly tellOthers: (holder: string) => void,
    private readonly clock: () => number = () => performance.now(),
  ) {
    this.periodStart = this.forgottenAt = clock();
  }

  renew(holder: string): void {
    const now = this.clock();
    if (
      now - this.periodStart > Math.max(this.limits.soft, this.limits.hard) ||
      this.current.size >= MAX_HOLDERS
    ) {
      this.forgottenAt = this.periodStart;
      this.periodStart = now;
      this.previous = this.current;
      this.current = new Map();
    }
    this.current.set(holder, now);
  }

  renewEverywhere(holder: string): void {
    this.renew(holder);
    this.tellOthers(holder);
  }

  /** Restarts every soft limit, since a NameNode that has failed may not have passed a renewal on. */
  beginGrace(): void {
    this.graceStart = this.clock();
  }

  /**
   * A file's age counts too, since it may have been made on a NameNode that tells no others. One that
   * is dated far in the future is not new.
   */
  hasLapsed(holder: string, fileAgeMs: number, limit: keyof LeaseLimits): boolean {
    const heardAt = this.current.get(holder) ?? this.previous.get(holder) ?? this.forgottenAt;
    const renewedAt = limit === 'soft' ? Math.max(heardAt, this.graceStart) : heardAt;
    return Math.min(this.clock() - renewedAt, Math.abs(fileAgeMs)) > this.limits[limit];
  }
}
