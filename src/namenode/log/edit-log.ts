import { ByteWriter } from '../../protocol/bytes.js';
import type { Change } from '../changes.js';
import { writeChange, writeSavedReply, type SavedReply } from './entry-codec.js';
import type { LogRecord, LogStore } from './log-store.js';

/** About what a directory's entry takes. */
const DIRECTORY_BYTES = 64;

/** Its `then` is a cheaper `queueMicrotask`. */
const DONE = Promise.resolve();

export interface LogListener {
  /** Gets each record once it is durable, in order. */
  onDurable(record: LogRecord): void;
  onFailure(error: unknown): void;
}

/** A record that the store has been given, with the callbacks that wait for it. */
interface Pending {
  readonly record: LogRecord;
  readonly callbacks: (() => void)[];
}

/** Group commit: what is appended in one turn is one record, and the store may write many at once. */
export class EditLog {
  /** Everything up to this position is durable. */
  durablePosition: number;
  /** The position of the newest change, durable or not. */
  lastPosition: number;
  private readonly open = new ByteWriter(64 * 1024);
  /** The latest update of each directory in the open record. Most operations change the same few. */
  private readonly directoryUpdates = new Map<number, Change>();
  private writingBytes = 0;
  private readonly writing: Pending[] = [];
  /** Undefined while there is no open record. */
  private openCallbacks: (() => void)[] | undefined;
  private isHalted = false;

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
    if (!this.openCallbacks) {
      this.openCallbacks = [];
      this.lastPosition++;
      void DONE.then(this.writeOpenRecord);
    }
    for (const change of changes) this.add(change);
    if (savedReply) writeSavedReply(this.open, savedReply);
    return this.lastPosition;
  }

  /** Calls back once everything up to `position` is durable: at once, if it already is. */
  whenDurable(position: number, callback: () => void): void {
    if (this.isHalted) return;
    if (position <= this.durablePosition) {
      callback();
      return;
    }
    const pending = this.writing[position - this.durablePosition - 1];
    (pending?.callbacks ?? this.openCallbacks!).push(callback);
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

  private readonly writeOpenRecord = (): void => {
    if (this.isHalted) return;
    for (const update of this.directoryUpdates.values()) writeChange(this.open, update);
    this.directoryUpdates.clear();
    const record = { position: this.lastPosition, epoch: this.epoch, payload: this.open.take() };
    this.writing.push({ record, callbacks: this.openCallbacks! });
    this.writingBytes += record.payload.length;
    this.openCallbacks = undefined;
    this.store
      .append(record)
      .then(() => this.advanceTo(record.position))
      .catch((error: unknown) => this.listener.onFailure(error));
  };

  private advanceTo(position: number): void {
    while (this.durablePosition < position && !this.isHalted) {
      const { record, callbacks } = this.writing.shift()!;
      this.durablePosition = record.position;
      this.writingBytes -= record.payload.length;
      this.listener.onDurable(record);
      for (const callback of callbacks) callback();
    }
  }
}
