import { randomUUID } from 'node:crypto';
import { PassThrough } from 'node:stream';
import { takeBackup } from '../backup/take-backup.js';
import { describeError } from '../logging/errors.js';
import { exception } from '../protocol/exceptions.js';
import type { RpcCall } from '../protocol/rpc/call.js';
import type { RepairParts } from './repair/parts.js';

interface Running {
  readonly out: PassThrough;
  readonly pieces: AsyncIterator<Buffer>;
  readonly watch: NodeJS.Timeout;
  /** On the monotonic clock. */
  readAt: number;
}

/** Each takes one of the block manager's connections to the database. */
const MAX_BACKUPS = 2;
/** A snapshot keeps the database from reusing space, so one that nobody reads is given up. */
const ABANDONED_AFTER_MS = 300_000;
const WATCH_INTERVAL_MS = 100;

/** The backups that are under way. Each goes as fast as its pieces are fetched. */
export class Backups {
  private readonly running = new Map<string, Running>();

  constructor(private readonly parts: Pick<RepairParts, 'database' | 'owners' | 'logger'>) {}

  /** Returns the new backup's id. It ends, at the latest, with the connection of `call`. */
  async begin(call: RpcCall): Promise<string> {
    const { database, owners } = this.parts;
    await owners.catchUp().catch((error: unknown) => {
      const cause = describeError(error);
      throw exception('IO', `A backup would lack changes that are not flushed yet. ${cause}`);
    });
    if (this.running.size >= MAX_BACKUPS) {
      throw exception('Retriable', `${MAX_BACKUPS} backups are running already. Try again later`);
    }
    const id = randomUUID();
    // Its failure is for whoever fetches the next piece, if anyone does.
    const out = new PassThrough().on('error', () => undefined);
    const watch = setInterval(() => {
      const isIdle = performance.now() - backup.readAt > ABANDONED_AFTER_MS;
      if (isIdle || call.isAbandoned) this.end(id);
    }, WATCH_INTERVAL_MS).unref();
    const backup = { out, pieces: out[Symbol.asyncIterator](), watch, readAt: performance.now() };
    this.running.set(id, backup);
    takeBackup(database, out).catch((error: unknown) => out.destroy(error as Error));
    return id;
  }

  /** Undefined after the last. */
  async nextPiece(id: string): Promise<Buffer | undefined> {
    const backup = this.running.get(id);
    if (!backup) {
      throw exception('IO', 'The block manager has restarted, or dropped the backup as abandoned');
    }
    backup.readAt = performance.now();
    try {
      const next = await backup.pieces.next();
      if (!next.done) return next.value;
      this.end(id);
      return undefined;
    } catch (error) {
      this.end(id);
      this.parts.logger.warn(`A backup failed: ${describeError(error)}`);
      throw exception('IO', describeError(error));
    }
  }

  end(id: string): void {
    const backup = this.running.get(id);
    this.running.delete(id);
    clearInterval(backup?.watch);
    backup?.out.destroy();
  }
}
