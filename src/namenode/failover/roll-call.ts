import { Silence } from '../../cluster/leases/silence.js';
import type { MountTable } from '../../cluster/mount-table.js';
import type { NameNodeLease } from '../../dbschema/process-leases.js';

/**
 * In durations of its lease, the wait for a NameNode that stopped in good order or was never seen
 * to run. The whole cluster is probably stopping or starting.
 */
const LONG_SILENCE = 3;
/** One that has been silent for longer is given no mounts. */
const SUSPECT_SILENCE = 0.5;

/** Which NameNodes are alive, and which have failed, by their leases. */
export class RollCall {
  private readonly entries = new Map<string, { lease: NameNodeLease; silence: Silence }>();

  /** Throws a `SetbackError` if a lease has gone backwards. */
  observe(leases: readonly NameNodeLease[], now: number): void {
    const before = new Map(this.entries);
    this.entries.clear();
    for (const lease of leases) {
      const silence = before.get(lease.namenode)?.silence ?? new Silence(lease, now);
      silence.observe(lease, now);
      this.entries.set(lease.namenode, { lease, silence });
    }
  }

  get serving(): string[] {
    return [...this.entries.values()]
      .filter(({ lease }) => lease.holder !== null && lease.state === 'serving')
      .filter(({ silence }) => silence.length < SUSPECT_SILENCE)
      .map(({ lease }) => lease.namenode);
  }

  /** Those whose leases have run out or whose starts have failed, and who have left mounts or a log behind. */
  failed(table: MountTable): NameNodeLease[] {
    return [...this.entries.values()]
      .filter(({ lease }) => table.owners.has(lease.namenode) || !lease.stoppedCleanly)
      .filter(({ lease, silence }) => {
        // One that fails at every start is never silent for long.
        if (lease.holder === null && lease.state === 'starting') return true;
        const wasRunning = lease.holder !== null && silence.hasSeenRenewal;
        return silence.length >= (wasRunning ? 1 : LONG_SILENCE);
      })
      .map(({ lease }) => lease);
  }
}
