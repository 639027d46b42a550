import type { StoredLease } from '../../dbschema/process-leases.js';
import { SetbackError } from '../../dbschema/setback.js';

/** How often a lease is read, by one who may take it, in the time that it lasts. */
export const READS_PER_DURATION = 12;

/** Of a longer gap between two reads, only this share of the lease counts as silence. */
const LONGEST_GAP = 1 / 3;

/** Times how long one lease has gone without a renewal, as far as this process has seen. */
export class Silence {
  hasSeenRenewal = false;
  private since: number;
  private lastReadAt: number;

  constructor(
    private lease: StoredLease,
    now: number,
  ) {
    this.since = this.lastReadAt = now;
  }

  /** In durations of the lease. From 1 on, its holder has stopped relying on it. */
  get length(): number {
    return (this.lastReadAt - this.since) / this.lease.durationMs;
  }

  /** Takes the lease as it has just been read. Returns whether it has changed. */
  observe(lease: StoredLease, now: number): boolean {
    const { name, renewals } = this.lease;
    if (lease.renewals < renewals) {
      throw new SetbackError(`it has lost renewal ${renewals} of the lease of the ${name}`);
    }
    const hasChanged = lease.renewals > renewals;
    const gap = now - this.lastReadAt;
    // If the database was away, the holder needs time to find it again too.
    if (hasChanged || gap > lease.durationMs) this.since = now;
    else this.since += Math.max(0, gap - LONGEST_GAP * lease.durationMs);
    this.hasSeenRenewal ||= hasChanged;
    this.lastReadAt = now;
    this.lease = lease;
    return hasChanged;
  }
}
