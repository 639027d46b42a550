import type { MountTable } from '../../cluster/mount-table.js';
import type { Task } from '../pipeline/task.js';
import { Batch, type BatchParts, type Dispatch, type Needs } from './batch.js';
import type { Reach } from './footprint.js';

/** The calls of a batch share their flushes, their freezes and their commit. */
const BATCH_SIZES: Record<Reach, number> = { row: 128, children: 16, subtree: 1 };

/**
 * Runs the calls that span partitions. Those with the same needs queue in one lane, so a NameNode
 * that is slow holds up only the lanes that need it.
 */
export class Coordinator {
  /** The calls that are queued or running. */
  size = 0;
  private readonly lanes = new Map<string, Task[]>();

  constructor(
    private readonly parts: BatchParts,
    private readonly dispatch: Omit<Dispatch, 'resubmit'>,
  ) {}

  /** By `table`, the call's first path is this NameNode's. */
  submit(task: Task, table: MountTable, others: Iterable<string>, reach: Reach): void {
    const owners = new Set([this.parts.ownership.namenode, ...others]);
    const key = JSON.stringify([table.version, reach, ...[...owners].sort()]);
    const queue = this.lanes.get(key) ?? [];
    queue.push(task);
    this.size++;
    if (this.lanes.has(key)) return;
    this.lanes.set(key, queue);
    // The calls that arrived with this one are still to come.
    setImmediate(() => void this.drain(key, queue, { table, owners, reach }));
  }

  private async drain(key: string, queue: Task[], needs: Needs): Promise<void> {
    const dispatch: Dispatch = {
      ...this.dispatch,
      resubmit: (task, owners, reach) => this.submit(task, needs.table, owners, reach),
    };
    while (queue.length > 0) {
      const tasks = queue.splice(0, BATCH_SIZES[needs.reach]);
      const obstacle = await new Batch(this.parts, dispatch, needs, tasks).run();
      // Those behind would meet the same obstacle, long after their deadlines.
      const behind = obstacle === undefined ? [] : queue.splice(0);
      this.size -= tasks.length + behind.length;
      for (const task of behind) dispatch.restart(task, obstacle);
    }
    this.lanes.delete(key);
  }
}
