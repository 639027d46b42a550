import type { MountTable } from '../../cluster/mount-table.js';
import { FairQueue } from '../../protocol/fairness/fair-queue.js';
import type { Task } from '../pipeline/task.js';
import { Batch, type BatchParts, type Dispatch, type Needs } from './batch.js';
import type { Reach } from './footprint.js';

/** The calls of a batch share their flushes, freezes and commit. One on a subtree may take long. */
const LIMITS: Record<Reach, { calls: number; batches: number }> = {
  row: { calls: 128, batches: 1 },
  children: { calls: 16, batches: 1 },
  subtree: { calls: 1, batches: 3 },
};

interface Lane {
  readonly key: string;
  readonly needs: Needs;
  readonly queue: FairQueue<Task>;
  runners: number;
}

/**
 * Runs the calls that span partitions. Those with the same needs queue in one lane, so a NameNode
 * that is slow holds up only the lanes that need it.
 */
export class Coordinator {
  /** The calls that are queued or running. */
  size = 0;
  private readonly lanes = new Map<string, Lane>();

  constructor(
    private readonly parts: BatchParts,
    private readonly dispatch: Omit<Dispatch, 'resubmit'>,
  ) {}

  /** By `table`, the call's first path is this NameNode's. */
  submit(task: Task, table: MountTable, others: Iterable<string>, least: Reach): void {
    const reach = task.walksFar ? 'subtree' : least;
    const earlier = task.owners.filter((owner) => table.owners.has(owner));
    const owners = new Set([this.parts.ownership.namenode, ...others, ...earlier]);
    task.owners = [...owners];
    const key = JSON.stringify([table.version, reach, ...[...owners].sort()]);
    const lane = this.lanes.get(key) ?? {
      key,
      needs: { table, owners, reach },
      queue: new FairQueue<Task>(),
      runners: 0,
    };
    this.lanes.set(key, lane);
    lane.queue.push(task.call.caller.user, task);
    this.size++;
    if (lane.runners === LIMITS[reach].batches) return;
    lane.runners++;
    // The calls that arrived with this one are still to come.
    setImmediate(() => void this.runLane(lane));
  }

  private async runLane(lane: Lane): Promise<void> {
    const { needs, queue } = lane;
    const dispatch: Dispatch = {
      ...this.dispatch,
      resubmit: (task, owners, reach) => this.submit(task, needs.table, owners, reach),
    };
    while (queue.size > 0) {
      const tasks = queue.take(LIMITS[needs.reach].calls);
      const obstacle = await new Batch(this.parts, dispatch, needs, tasks).run();
      // Those behind would meet the same obstacle, long after their deadlines.
      const behind = obstacle === undefined ? [] : queue.take();
      this.size -= tasks.length + behind.length;
      for (const task of behind) dispatch.restart(task, obstacle);
    }
    if (--lane.runners === 0) this.lanes.delete(lane.key);
  }
}
