import type { StatsFs } from 'node:fs';
import { statfs } from 'node:fs/promises';
import { formatSize } from '../../settings/units.js';
import type { Replica } from './replica.js';

export interface DiskUsage {
  readonly capacity: number;
  /** The bytes of all block files. */
  readonly used: number;
  /** Free space, less the reserve and what open replicas may yet take. */
  readonly remaining: number;
}

export interface DiskOptions {
  readonly directory: string;
  /** Of the disk, left to others. */
  readonly reservedBytes: number;
  /** The most that replicas may take. */
  readonly capacityBytes?: number;
}

/** Counts what replicas take of a disk, and what they have been promised. */
export class DiskSpace {
  private usedBytes = 0;
  /** The length that each replica with a writer has been promised room for. */
  private readonly promised = new Map<Replica, number>();

  constructor(
    private readonly options: DiskOptions,
    replicas: Iterable<Replica>,
  ) {
    for (const replica of replicas) this.usedBytes += replica.length;
  }

  async usage(): Promise<DiskUsage> {
    return this.usageOf(await statfs(this.options.directory));
  }

  /** Nothing is awaited between the sum and the promise, so two blocks never get the same room. */
  async promise(replica: Replica, expectedLength: number): Promise<void> {
    const { remaining } = this.usageOf(await statfs(this.options.directory));
    const needed = expectedLength - replica.length;
    if (remaining < needed) {
      throw new Error(
        `No space left on the DataNode's disk: ${formatSize(remaining)} is free, ` +
          `and the block may take ${formatSize(needed)}`,
      );
    }
    this.promised.set(replica, expectedLength);
  }

  /** Records that the replica will grow no more. */
  release(replica: Replica): void {
    this.promised.delete(replica);
  }

  /** Records that the replica's files now hold `length` bytes. */
  resize(replica: Replica, length: number): void {
    this.usedBytes += length - replica.length;
    replica.length = length;
  }

  /** Records that the replica's files are gone. */
  forget(replica: Replica): void {
    this.usedBytes -= replica.length;
    this.release(replica);
  }

  private usageOf({ bsize, blocks, bavail }: StatsFs): DiskUsage {
    let unwritten = 0;
    for (const [{ length }, expected] of this.promised) unwritten += Math.max(0, expected - length);
    const { reservedBytes, capacityBytes = Infinity } = this.options;
    const free = Math.min(bavail * bsize - reservedBytes, capacityBytes - this.usedBytes);
    return {
      capacity: Math.max(0, Math.min(blocks * bsize - reservedBytes, capacityBytes)),
      used: this.usedBytes,
      remaining: Math.max(0, free - unwritten),
    };
  }
}
