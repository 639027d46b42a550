import { throughOutages } from '../../dbschema/outage.js';
import { reapSome } from '../../dbschema/reaping.js';
import { expireReplies } from '../../dbschema/saved-replies.js';
import { Doorbell } from '../doorbell.js';
import { REPLY_LIFETIME_MS } from '../pipeline/retry-cache.js';
import type { FlushTarget } from './flush-records.js';

const EXPIRY_INTERVAL_MS = 10_000;

/** Removes rows that nothing can reach any more: deleted subtrees and blocks, and old replies. */
export class Reaper {
  private readonly doorbell: Doorbell;

  constructor(private readonly target: FlushTarget) {
    this.doorbell = new Doorbell(target.signal);
  }

  /** Says that a flush has added to the queue. */
  wake(): void {
    this.doorbell.ring();
  }

  async run(): Promise<void> {
    const { database, run, logger, signal } = this.target;
    const outage = { activity: 'The removal of deleted files', logger, signal };
    // The first expiry waits a lifetime: clients could not retry while this NameNode was away.
    let nextExpiry = performance.now() + REPLY_LIFETIME_MS;
    while (!signal.aborted) {
      const didWork = await throughOutages(outage, async () => {
        if (performance.now() >= nextExpiry) {
          await expireReplies(database, run.namenode, REPLY_LIFETIME_MS);
          nextExpiry = performance.now() + EXPIRY_INTERVAL_MS;
        }
        return reapSome(database, run.namenode);
      });
      if (!didWork) await this.doorbell.wait(EXPIRY_INTERVAL_MS);
    }
  }
}
