import { readdir, readFile, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { lockDirectory, type DirectoryLock } from '../../disk/directory-lock.js';
import { makeDirectoryDurably, syncDirectory } from '../../disk/durable-files.js';
import type { Logger } from '../../logging/logger.js';
import { LogDamageError, type LogEnd, type LogRecord, type LogStore } from './log-store.js';
import {
  decodeSegment,
  FRAME_BYTES,
  sealBefore,
  segmentHeader,
  sizeOfRecord,
  type LogOwner,
} from './segment-format.js';
import { SegmentWriter } from './segment-writer.js';
import { SpareSegment } from './spare-segment.js';

export interface FileLogOptions extends LogOwner {
  readonly directory: string;
  readonly segmentBytes: number;
  readonly logger: Logger;
}

const SEGMENT_NAME = /^edits-(\d{16})\.log$/;

/**
 * The log as segment files, each named by the position of its first record. The newest is never
 * deleted, so its name says how far the log has come. A lock on the directory keeps out a second
 * writer.
 */
export class FileLogStore implements LogStore {
  /** Both are there once the log has been restarted. */
  private spare: SpareSegment | undefined;
  private writer: SegmentWriter | undefined;
  /** Appends that are waiting for a new segment, or for room in the writer, in order. */
  private queue: Promise<unknown> = Promise.resolve();
  private queued = 0;

  private constructor(
    private readonly options: FileLogOptions,
    private readonly lock: DirectoryLock,
    /** The first position of each segment, ascending. */
    private segments: number[],
  ) {}

  static async open(options: FileLogOptions): Promise<FileLogStore> {
    await makeDirectoryDurably(options.directory);
    const lock = lockDirectory(options.directory);
    const names = await readdir(options.directory);
    const segments = names.sort().flatMap((name) => SEGMENT_NAME.exec(name)?.[1] ?? []);
    return new FileLogStore(options, lock, segments.map(Number));
  }

  get location(): string {
    return this.options.directory;
  }

  get obstacle(): string | undefined {
    return this.writer?.obstacle ?? this.spare?.obstacle;
  }

  /** The lock on the directory has done that. */
  fence(): Promise<void> {
    return Promise.resolve();
  }

  async read(
    position: number,
    visit: (record: LogRecord) => Promise<void>,
  ): Promise<LogEnd | undefined> {
    let end: LogEnd | undefined;
    for (const first of this.segments.slice(this.segmentsEndingBy(position))) {
      const path = this.pathOf(first);
      const reached = Math.max(position, end?.position ?? 0);
      if (first > reached + 1) {
        const cause = end
          ? 'a segment is missing or damaged'
          : 'a segment is missing, or the database has gone back to an older state';
        throw new LogDamageError(
          `Neither the database nor the log has records ${reached + 1} to ${first - 1}, ` +
            `which come before ${path}: ${cause}`,
        );
      }
      const file = { path, first, bytes: await readFile(path) };
      const { epoch, records, last, ending } = decodeSegment(file, this.options, position);
      for (const record of records) {
        if (record.position > reached) await visit(record);
      }
      if (ending instanceof LogDamageError) throw ending;
      if (ending === 'seal' && first === this.segments.at(-1)) {
        throw new LogDamageError(`The segment ${this.pathOf(last + 1)} is missing`);
      }
      end = { position: last, torn: ending === 'torn', epoch };
    }
    return end;
  }

  async setAside(): Promise<void> {
    for (const first of this.segments.splice(0)) {
      await rename(this.pathOf(first), `${this.pathOf(first)}.set-aside-${Date.now()}`);
    }
  }

  async restartAfter(position: number, epoch: number): Promise<void> {
    const { directory, segmentBytes, logger } = this.options;
    const header = segmentHeader(this.options, epoch, segmentBytes);
    this.spare = new SpareSegment(join(directory, 'spare'), header, segmentBytes, logger);
    // Older segments go first, to make room on a disk that they have filled.
    await this.trim(position);
    await this.spare.prepare();
    this.segments = this.segments.filter((first) => first <= position);
    this.writer = await SegmentWriter.start(directory, logger);
    await this.beginSegment(position + 1);
    await this.trim(position);
  }

  append(record: LogRecord): Promise<void> {
    const writer = this.writer!;
    if (this.queued === 0 && this.fits(record) && writer.hasRoomFor(record)) {
      return writer.write(record);
    }
    this.queued++;
    const handedOver = this.queue.then(async () => {
      if (!this.fits(record) || !writer.hasRoomFor(record)) await writer.drained;
      if (!this.fits(record)) await this.beginSegment(record.position);
      this.queued--;
      return { written: writer.write(record) };
    });
    this.queue = handedOver;
    return handedOver.then(({ written }) => written);
  }

  /** An empty segment takes a record of any size. Others keep room for their seal. */
  private fits(record: LogRecord): boolean {
    const { length } = this.writer!;
    if (length === this.spare!.header.length) return true;
    return length + sizeOfRecord(record) + FRAME_BYTES <= this.options.segmentBytes;
  }

  async trim(position: number): Promise<void> {
    for (const first of this.segments.splice(0, this.segmentsEndingBy(position))) {
      await rm(this.pathOf(first), { force: true });
    }
  }

  async close(): Promise<void> {
    await this.spare?.close();
    await this.writer?.close();
    // Their callers hear how the last appends end. They only must not outlive the lock.
    await Promise.allSettled([this.queue]);
    this.lock.release();
  }

  /** How many segments hold nothing after `position`, not counting the newest. */
  private segmentsEndingBy(position: number): number {
    return Math.max(
      0,
      this.segments.findLastIndex((first) => first <= position + 1),
    );
  }

  private async beginSegment(first: number): Promise<void> {
    await this.spare!.moveTo(this.pathOf(first));
    await syncDirectory(this.options.directory);
    // With a seal on its predecessor, the loss of the newest segment cannot go unnoticed.
    if (this.writer!.length > 0) await this.writer!.write(sealBefore(first));
    this.writer!.moveTo(this.pathOf(first), this.spare!.header.length);
    this.segments.push(first);
  }

  private pathOf(first: number): string {
    return join(this.options.directory, `edits-${String(first).padStart(16, '0')}.log`);
  }
}
