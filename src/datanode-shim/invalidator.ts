import { describeError } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';
import { Alarm } from './alarm.js';
import { metaFileName, type ReplicaName } from './storage/disk-layout.js';
import type { ReplicaStore } from './storage/replica-store.js';

export interface InvalidatorOptions {
  readonly store: ReplicaStore;
  readonly logger: Logger;
  readonly signal: AbortSignal;
  /** The block manager is wrong about this block: it is gone, or has another stamp. */
  readonly onMismatch: (name: ReplicaName) => void;
  /** Space has been freed, and nothing more is waiting. */
  readonly onFreed: () => void;
}

const IDLE_MS = 60_000;

/** Removes the replicas that the block manager names, without holding up heartbeats. */
export class Invalidator {
  /** Only replicas that the store holds, each once. */
  private readonly queue = new Map<bigint, ReplicaName>();
  private readonly alarm: Alarm;

  constructor(private readonly options: InvalidatorOptions) {
    this.alarm = new Alarm(options.signal);
  }

  add(name: ReplicaName): void {
    if (this.options.store.find(name.id)?.stamp === name.stamp) {
      this.queue.set(name.id, name);
      this.alarm.ring();
    } else {
      this.options.onMismatch(name);
    }
  }

  async run(): Promise<void> {
    while (!this.options.signal.aborted) {
      if (await this.removeQueued()) this.options.onFreed();
      await this.alarm.pause(IDLE_MS);
    }
  }

  private async removeQueued(): Promise<boolean> {
    const { store, logger, signal } = this.options;
    let removedAny = false;
    for (const name of this.queue.values()) {
      if (signal.aborted) break;
      try {
        if (await store.remove(name)) removedAny = true;
      } catch (error) {
        logger.warn(`Cannot remove the replica of ${metaFileName(name)}: ${describeError(error)}`);
      }
      this.queue.delete(name.id);
    }
    return removedAny;
  }
}
