import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describeError } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';
import type { Settings } from '../settings/settings.js';
import { Alarm } from './alarm.js';
import { isDamage, ReplicaReader } from './storage/replica-reader.js';
import type { ReplicaStore } from './storage/replica-store.js';
import { describeBlock, isFinalized, type Replica } from './storage/replica.js';
import { Throttle } from './throttle.js';

export interface ScannerOptions {
  readonly directory: string;
  readonly store: ReplicaStore;
  readonly settings: Settings;
  readonly logger: Logger;
  readonly signal: AbortSignal;
}

/** A pass can take weeks, so its place is kept across restarts. */
interface Cursor {
  /** When the pass began, by the wall clock. */
  readonly startedAt: number;
  readonly slicesDone: number;
}

const CURSOR_FILE = 'scanner.json';
/** A slice is the blocks whose ids end in the same byte. */
const SLICES = 256;
const PIECE_BYTES = 2 ** 18;
/** So that tiny replicas are not opened at any rate. */
const COST_OF_OPENING_BYTES = 4096;
const REPLICAS_PER_TURN = 10_000;
const MAX_SUSPECTS = 1000;
const LONGEST_PAUSE_MS = 3_600_000;

/** Looks for damage that no reader has met. `ReplicaReader` reports what it finds. */
export class Scanner {
  private readonly suspects = new Set<bigint>();
  private readonly alarm: Alarm;
  private readonly throttle: Throttle;

  constructor(private readonly options: ScannerOptions) {
    this.alarm = new Alarm(options.signal);
    this.throttle = new Throttle(options.settings.scanBytesPerSecond, options.signal);
  }

  /** Has the replica verified before any other. */
  suspect(id: bigint): void {
    if (this.suspects.size < MAX_SUSPECTS) this.suspects.add(id);
    this.alarm.ring();
  }

  /** Starts the scanner's loops, which end with the signal. */
  start(): Promise<void>[] {
    const { scanPeriodMs, scanBytesPerSecond, fileCheckIntervalMs } = this.options.settings;
    const loops = [];
    if (fileCheckIntervalMs > 0) loops.push(this.keepCheckingFiles());
    if (scanPeriodMs > 0 && scanBytesPerSecond > 0) loops.push(this.keepVerifying());
    return loops;
  }

  private hasStopped(): boolean {
    return this.options.signal.aborted;
  }

  private async keepCheckingFiles(): Promise<void> {
    const { store, settings, signal } = this.options;
    const alarm = new Alarm(signal);
    for (;;) {
      await alarm.pause(settings.fileCheckIntervalMs);
      if (this.hasStopped()) return;
      for (const replica of store.all()) {
        if (this.hasStopped()) return;
        await this.inspect(replica, (reader) => reader.checkFileSizes());
      }
    }
  }

  private async keepVerifying(): Promise<void> {
    const { settings, signal } = this.options;
    let cursor = await this.loadCursor();
    let hasWork = false;
    while (!signal.aborted) {
      await this.verifySuspects();
      const untilNextPass = cursor.startedAt + settings.scanPeriodMs - Date.now();
      if (cursor.slicesDone < SLICES) {
        const verifiedAny = await this.verifySlice(cursor.slicesDone);
        if (this.hasStopped()) return;
        cursor = { ...cursor, slicesDone: cursor.slicesDone + 1 };
        hasWork ||= verifiedAny;
        if (verifiedAny || (hasWork && cursor.slicesDone === SLICES)) await this.saveCursor(cursor);
      } else if (untilNextPass > 0) {
        await this.alarm.pause(Math.min(untilNextPass, LONGEST_PAUSE_MS));
      } else {
        cursor = { startedAt: Date.now(), slicesDone: 0 };
        await nextTurn();
      }
    }
  }

  private async verifySlice(slice: number): Promise<boolean> {
    const { store, signal } = this.options;
    const lastByte = BigInt(slice);
    let seen = 0;
    let verifiedAny = false;
    for (const replica of store.all()) {
      if (signal.aborted) break;
      if (++seen % REPLICAS_PER_TURN === 0) await nextTurn();
      if (BigInt.asUintN(8, replica.id) !== lastByte) continue;
      await this.verifySuspects();
      await this.verify(replica);
      verifiedAny = true;
    }
    return verifiedAny;
  }

  private async verifySuspects(): Promise<void> {
    for (const id of this.suspects) {
      const replica = this.options.store.find(id);
      if (replica) await this.verify(replica);
      this.suspects.delete(id);
    }
  }

  private verify(replica: Replica): Promise<void> {
    return this.inspect(replica, async (reader) => {
      const { length, checksum } = reader;
      await this.throttle.take(COST_OF_OPENING_BYTES);
      const buffer = Buffer.allocUnsafe(Math.min(length, checksum.chunkEnd(PIECE_BYTES)));
      for (let offset = 0; offset < length; offset += buffer.length) {
        const { data } = await reader.readVerified(buffer.subarray(0, length - offset), offset);
        await this.throttle.take(data.length);
      }
    });
  }

  private async inspect(
    replica: Replica,
    look: (reader: ReplicaReader) => Promise<void>,
  ): Promise<void> {
    const { store, logger, signal } = this.options;
    if (!isFinalized(replica)) return;
    const block = store.blockOf(replica);
    try {
      await ReplicaReader.using(store, block, look);
    } catch (error) {
      if (isDamage(error) || signal.aborted || store.find(replica.id) !== replica) return;
      logger.warn(`Cannot check ${describeBlock(block)}: ${describeError(error)}`);
    }
  }

  /** Without a usable cursor, a new pass begins. */
  private async loadCursor(): Promise<Cursor> {
    const fresh = { startedAt: Date.now(), slicesDone: 0 };
    try {
      const text = await readFile(join(this.options.directory, CURSOR_FILE), 'utf8');
      const { startedAt, slicesDone } = JSON.parse(text) as Cursor;
      const isUsable =
        [startedAt, slicesDone].every(Number.isInteger) &&
        startedAt <= Date.now() &&
        slicesDone >= 0;
      return isUsable ? { startedAt, slicesDone } : fresh;
    } catch {
      return fresh;
    }
  }

  private async saveCursor(cursor: Cursor): Promise<void> {
    try {
      await writeFile(join(this.options.directory, CURSOR_FILE), `${JSON.stringify(cursor)}\n`);
    } catch (error) {
      this.options.logger.warn(`Cannot record the scanner's place: ${describeError(error)}`);
    }
  }
}
