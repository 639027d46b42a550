import { setTimeout as sleep } from 'node:timers/promises';
import { throughOutages } from '../../dbschema/outage.js';
import { readLease, type StoredLease } from '../../dbschema/process-leases.js';
import { Lease, type LeaseOptions } from './lease.js';
import { READS_PER_DURATION, Silence } from './silence.js';

export interface AcquireOptions extends LeaseOptions {
  /** Is called whenever another process renews it. It may throw, to end the wait. */
  readonly onRenewal: (lease: StoredLease) => void;
}

/** Resolves with the count of renewals once nobody can be relying on the lease. It changes nothing. */
export async function awaitVacancy(options: AcquireOptions): Promise<number> {
  const { database, name, seat, logger, signal, onRenewal } = options;
  const outage = { activity: `The lease of the ${name}`, logger, signal };
  for (let silence: Silence | undefined; ;) {
    const lease = await throughOutages(outage, () => readLease(database, name));
    if (!lease) return 0;
    if (lease.holder === null || lease.seat === seat) return lease.renewals;
    const now = performance.now();
    silence ??= new Silence(lease, now);
    if (silence.observe(lease, now)) onRenewal(lease);
    if (silence.length >= 1) return lease.renewals;
    await sleep(lease.durationMs / READS_PER_DURATION, undefined, { signal });
  }
}

export async function acquireLease(options: AcquireOptions): Promise<Lease> {
  for (;;) {
    const lease = await Lease.take(options, await awaitVacancy(options), 'starting');
    if (lease) return lease;
  }
}
