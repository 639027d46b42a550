import { randomBytes } from 'node:crypto';
import { exception } from '../../protocol/exceptions.js';
import type { Datanode } from '../nodes/datanode.js';
import { RecentEvents } from './recent-events.js';

/** HDFS's default. */
export const MAX_LEASES = 6;
/** A lease that would have to remember more is revoked, and its node reports anew. */
export const MAX_RECENT_EVENTS = 50_000;
const LEASE_MS = 60_000;

/** One full report, from when it is allowed until its node has been told that it is taken. */
export class ReportLease {
  /** The report is put together after the lease is granted, so it is newer than all other events. */
  readonly recent = new RecentEvents();
  private readonly storages = new Map<number, Promise<void>>();
  private underWay = 0;
  private usedAt = performance.now();

  constructor(readonly id: bigint) {}

  get hasExpired(): boolean {
    return this.underWay === 0 && performance.now() - this.usedAt >= LEASE_MS;
  }

  /** A storage's list that is sent again shares the outcome of the first, unless that has failed. */
  once(storage: number, absorb: () => Promise<void>): Promise<void> {
    this.usedAt = performance.now();
    const outcome = this.storages.get(storage) ?? this.track(storage, absorb());
    this.storages.set(storage, outcome);
    return outcome;
  }

  private async track(storage: number, work: Promise<void>): Promise<void> {
    this.underWay++;
    try {
      await work;
    } catch (error) {
      this.storages.delete(storage);
      throw error;
    } finally {
      this.underWay--;
      this.usedAt = performance.now();
    }
  }
}

/** DataNodes ask before they send a full report, so a restart does not bring them all at once. */
export class ReportLeases {
  private readonly leases = new Map<Datanode, ReportLease>();

  /** Returns a lease id, or 0 for "not now". */
  request(node: Datanode): bigint {
    if (this.leases.get(node)?.hasExpired) this.revoke(node);
    // Signed, as it is when it has been decoded.
    this.offer(node, randomBytes(8).readBigInt64BE() | 1n);
    return this.leases.get(node)?.id ?? 0n;
  }

  /** The lease that a report comes under. One that an operator has forced gets its own. */
  redeem(node: Datanode, id: bigint): ReportLease {
    if (id === 0n) this.leases.set(node, new ReportLease(id));
    const lease = this.leases.get(node);
    if (lease?.id === id) return lease;
    // A DataNode that does not know this exception tries again with a new report and the same id.
    this.offer(node, id);
    throw lapsed(node);
  }

  /** Throws unless the lease has seen all of the node's events. */
  check(node: Datanode, lease: ReportLease): void {
    if (this.leases.get(node) !== lease) throw lapsed(node);
  }

  noteEvent(node: Datanode, storage: number, blockId: bigint, isGone: boolean): void {
    const recent = this.leases.get(node)?.recent;
    if (!recent) return;
    recent.note(storage, blockId, isGone);
    if (recent.size > MAX_RECENT_EVENTS) this.revoke(node);
  }

  revoke(node: Datanode): void {
    this.leases.delete(node);
  }

  private offer(node: Datanode, id: bigint): void {
    if (this.leases.has(node)) return;
    for (const [holder, lease] of this.leases) {
      if (lease.hasExpired && this.leases.size >= MAX_LEASES) this.revoke(holder);
    }
    if (this.leases.size < MAX_LEASES) this.leases.set(node, new ReportLease(id));
  }
}

function lapsed(node: Datanode): Error {
  return exception(
    'InvalidBlockReportLease',
    `The lease for the full report of ${node.name} has lapsed, so the report may be out of date`,
  );
}
