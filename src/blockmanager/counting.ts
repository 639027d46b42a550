/** Counts read whole tables, so each kind may take only a small share of the time. */
import { setTimeout as sleep } from 'node:timers/promises';
import { countReplicas } from '../dbschema/block-counts.js';
import type { Sql } from '../dbschema/database.js';
import { describeError } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';

const SHARE_OF_TIME = 0.02;
/** How long a report of the DataNodes waits for the numbers of their replicas. */
const LONGEST_WAIT_MS = 5000;

/** Gives a function that runs `count`, or does nothing if that has had its share. */
export function sparingly(count: () => Promise<void>, leastPauseMs = 0): () => Promise<void> {
  let nextAt = 0;
  let lastTookMs = 0;
  return async () => {
    const beganAt = performance.now();
    if (beganAt < nextAt) return;
    await count();
    const tookMs = performance.now() - beganAt;
    // One slow count is more likely a stall than a large table.
    nextAt = beganAt + Math.max(leastPauseMs, Math.min(tookMs, lastTookMs) / SHARE_OF_TIME);
    lastTookMs = tookMs;
  };
}

/** How many replicas each storage has. They are counted only when someone asks. */
export class ReplicaCounts {
  private latest: ReadonlyMap<number, number> | undefined;
  private running: Promise<void> | undefined;
  private readonly count: () => Promise<void>;

  constructor(
    database: Sql,
    private readonly logger: Logger,
  ) {
    this.count = sparingly(async () => {
      this.latest = await countReplicas(database);
    });
  }

  /** By storage number. If the database is slow or away, the last count, if there is one. */
  async read(): Promise<ReadonlyMap<number, number> | undefined> {
    this.running ??= this.count()
      .catch((error: unknown) => this.logger.warn(`Cannot count replicas: ${describeError(error)}`))
      .finally(() => (this.running = undefined));
    await Promise.race([this.running, sleep(LONGEST_WAIT_MS, undefined, { ref: false })]);
    return this.latest;
  }
}
