import { randomBytes } from 'node:crypto';
import type { Datanode } from '../nodes/datanode.js';

/** HDFS's default. */
export const MAX_LEASES = 6;
const LEASE_MS = 60_000;

/** DataNodes ask before they send a full report, so a restart does not bring them all at once. */
export class ReportLeases {
  private readonly expiries = new Map<Datanode, number>();

  /** Returns a lease id, or 0 for "not now". */
  request(node: Datanode): bigint {
    const now = performance.now();
    for (const [holder, expiry] of this.expiries) {
      if (expiry <= now && !holder.isReporting) this.expiries.delete(holder);
    }
    if (!this.expiries.has(node) && this.expiries.size >= MAX_LEASES) return 0n;
    this.expiries.set(node, now + LEASE_MS);
    return randomBytes(8).readBigInt64BE() | 1n;
  }

  release(node: Datanode): void {
    this.expiries.delete(node);
  }
}
