import { ByteWriter } from '../../protocol/bytes.js';
import type { Change } from '../changes.js';
import { writeChange, writeSavedReply, type SavedReply } from './entry-codec.js';
import type { LogRecord, LogStore } from './log-store.js';

/** About what a directory's entry takes. */
const DIRECTORY_BYTES = 64;

export interface LogListener {
  /** Gets each record once it is durable, in order. */
  onDurable(record: LogRecord): void;
  onFailure(error: unknown): void;
}

/** Group commit: whatever is appended while one record is being written becomes the next. */
export class EditLog {
  /** Everything up to this position is durable. */
  durablePosition: number;
  /** The position of the newest change, durable or not. */
  lastPosition: number;
  private readonly open = new ByteWriter(64 * 1024);
  /** The latest update of each directory in the open record. Most operations change the same few. */
  private readonly directoryUpdates = new Map<number, Change>();
  private writingBytes = 0;
  private hasOpenRecord = false;
  private isWriting = false;
  private isHalted = false;
  /** Callbacks for the record being written and for the open one, in that order. */
  private readonly waiting: (() => void)[][] = [];

  constructor(
    private readonly store: LogStore,
    private readonly epoch: number,
    position: number,
    private readonly listener: LogListener,
  ) {
    this.durablePosition = this.lastPosition = position;
  }

  get undurableBytes(): number {
    return this.open.length + this.directoryUpdates.size * DIRECTORY_BYTES + this.writingBytes;
  }

  /** Adds one operation's changes, which become durable together, and returns their position. */
  append(changes: readonly Change[], savedReply: SavedReply | undefined): number {
    if (!this.hasOpenRecord) {
      this.hasOpenRecord = true;
      this.lastPosition++;
      this.waiting.push([]);
    }
    for (const change of changes) this.add(change);
    if (savedReply) writeSavedReply(this.open, savedReply);
    if (!this.isWriting) {
      this.isWriting = true;
      // Calls that have already arrived on other connections can still join this record.
      setImmediate(() => {
        this.writeAll().catch((error: unknown) => this.listener.onFailure(error));
      });
    }
    return this.lastPosition;
  }

  /** Calls back once everything up to `position` is durable: at once, if it already is. */
  whenDurable(position: number, callback: () => void): void {
    if (this.isHalted) return;
    if (position <= this.durablePosition) callback();
    else this.waiting[position - this.durablePosition - 1]!.push(callback);
  }

  /** Starts no more records and makes no more callbacks, so that nothing more is answered. */
  halt(): void {
    this.isHalted = true;
  }

  private add(change: Change): void {
    if (change.kind === 'inode' && change.row.isDirectory) {
      if (change.action === 'update') {
        this.directoryUpdates.set(change.row.id, change);
        return;
      }
      if (change.action === 'delete') this.directoryUpdates.delete(change.row.id);
    }
    writeChange(this.open, change);
  }

  private async writeAll(): Promise<void> {
    for (let writing = this.writeOpenRecord(); writing;) {
      const record = await writing;
      if (this.isHalted) return;
      this.durablePosition = record.position;
      const callbacks = this.waiting.shift()!;
      // The disk gets the next record before the replies to this one are encoded.
      writing = this.writeOpenRecord();
      this.listener.onDurable(record);
      for (const callback of callbacks) callback();
    }
  }

  private writeOpenRecord(): Promise<LogRecord> | undefined {
    for (const update of this.directoryUpdates.values()) writeChange(this.open, update);
    this.directoryUpdates.clear();
    this.writingBytes = this.open.length;
    this.isWriting = this.hasOpenRecord && !this.isHalted;
    this.hasOpenRecord = false;
    if (!this.isWriting) return undefined;
    const record = { position: this.lastPosition, epoch: this.epoch, payload: this.open.take() };
    return this.store.append(record).then(() => record);
  }
}
