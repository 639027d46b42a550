import { constants, write } from 'node:fs';
import { open, readdir, readFile, rename, rm, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { lockDirectory, type DirectoryLock } from '../../disk/directory-lock.js';
import { makeDirectoryDurably, syncDirectory } from '../../disk/durable-files.js';
import { describeError, errorCode } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { LogDamageError, type LogEnd, type LogRecord, type LogStore } from './log-store.js';
import {
  decodeSegment,
  encodeRecord,
  encodeSeal,
  FRAME_BYTES,
  segmentHeader,
  type LogOwner,
} from './segment-format.js';
import { SpareSegment } from './spare-segment.js';

export interface FileLogOptions extends LogOwner {
  readonly directory: string;
  readonly segmentBytes: number;
  readonly logger: Logger;
}

const SEGMENT_NAME = /^edits-(\d{16})\.log$/;
const FULL_DISK_CODES = ['ENOSPC', 'EDQUOT'];
const FULL_DISK_RETRY_MS = 500;

const writeAt = promisify(write);

/**
 * The log as segment files, each named by the position of its first record. The newest is never
 * deleted, so its name says how far the log has come. A lock on the directory keeps out a second
 * writer.
 */
export class FileLogStore implements LogStore {
  /** Both are there once the log has been restarted. */
  private spare: SpareSegment | undefined;
  private current: FileHandle | undefined;
  private offset = 0;
  private readonly scratch = Buffer.allocUnsafe(64 * 1024);
  private fullDisk: string | undefined;
  private appending: Promise<void> | undefined;
  private closed = false;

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
    return this.fullDisk ?? this.spare?.obstacle;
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
    await this.beginSegment(position + 1);
    await this.trim(position);
  }

  append(record: LogRecord): Promise<void> {
    return (this.appending = this.write(record));
  }

  private async write(record: LogRecord): Promise<void> {
    const bytes = encodeRecord(record, this.scratch);
    const isEmpty = this.offset === this.spare!.header.length;
    if (!isEmpty && this.offset + bytes.length + FRAME_BYTES > this.options.segmentBytes) {
      await this.beginSegment(record.position);
    }
    await this.writeBytes(bytes);
  }

  private async writeBytes(bytes: Buffer): Promise<void> {
    for (let written = 0; written < bytes.length;) {
      try {
        const left = bytes.length - written;
        const at = this.offset + written;
        written += (await writeAt(this.current!.fd, bytes, written, left, at)).bytesWritten;
      } catch (error) {
        await this.waitForRoom(error);
        written = 0;
      }
    }
    this.fullDisk = undefined;
    this.offset += bytes.length;
  }

  async trim(position: number): Promise<void> {
    for (const first of this.segments.splice(0, this.segmentsEndingBy(position))) {
      await rm(this.pathOf(first), { force: true });
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.spare?.close();
    // Its caller hears how a last append ends. It only must not outlive the file descriptor.
    await Promise.allSettled([this.appending]);
    await this.current?.close();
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
    if (this.current) await this.writeBytes(encodeSeal(first));
    await this.current?.close();
    this.current = await open(this.pathOf(first), constants.O_WRONLY | constants.O_DSYNC);
    this.offset = this.spare!.header.length;
    this.segments.push(first);
  }

  /** Preallocation does not reserve room on a file system that copies on write. */
  private async waitForRoom(error: unknown): Promise<void> {
    const message = `Cannot write the edit log in ${this.location}: ${describeError(error)}`;
    if (this.closed || !FULL_DISK_CODES.includes(errorCode(error) ?? '')) {
      throw new Error(message, { cause: error });
    }
    if (!this.fullDisk) this.options.logger.error(`Refusing changes. ${message}`);
    this.fullDisk = message;
    await sleep(FULL_DISK_RETRY_MS);
  }

  private pathOf(first: number): string {
    return join(this.options.directory, `edits-${String(first).padStart(16, '0')}.log`);
  }
}
