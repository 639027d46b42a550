import { syncDirectory } from '../../disk/durable-files.js';
import { ReplicaState } from '../../protocol/block-reports.js';
import { ByteWriter } from '../../protocol/bytes.js';
import type { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import { TransferError } from '../../protocol/data-transfer/errors.js';
import type { Packet } from '../../protocol/data-transfer/packets.js';
import type { ReplicaFiles } from './replica-files.js';
import type { ReplicaStore } from './replica-store.js';
import { WriterClaim, type Replica, type WriteProgress } from './replica.js';

/** What is stored of a packet. */
interface Piece extends Pick<Packet, 'data' | 'sums'> {
  readonly header: { readonly offsetInBlock: number };
}

/** Syncing in the background this often leaves little to wait for at the block's end. */
const WRITE_BEHIND_BYTES = 8 * 2 ** 20;

/** Appends packets to an unfinished replica. Stored bytes are never written again. */
export class ReplicaWriter {
  private readonly claim: WriterClaim;
  private readonly progress: WriteProgress;
  private syncedLength: number;
  private nameIsSynced = false;
  /** Whether the end is synced. A short finalized replica is corrupt, synced bytes and all. */
  private isDurable: boolean;
  private nextWriteBehind: number;
  /** Stays set if it fails, because the kernel reports a failed sync only once. */
  private writeBehind: Promise<void> | undefined;
  private writeBehindHasFailed = false;

  /** `sent` is the packets' checksum. On an append, it may be of another type than the stored one. */
  constructor(
    private readonly store: ReplicaStore,
    private readonly replica: Replica,
    private readonly files: ReplicaFiles,
    private readonly sent: ChunkChecksum,
  ) {
    this.claim = new WriterClaim(replica);
    this.progress = replica.progress!;
    this.syncedLength = replica.length;
    this.isDurable = store.syncsOnClose || replica.length > 0;
    this.nextWriteBehind = replica.length + WRITE_BEHIND_BYTES;
  }

  /** Aborted when the writer has to stop and `close`. */
  get signal(): AbortSignal {
    return this.claim.signal;
  }

  /** Aborts the signal. */
  stop(): void {
    void this.claim.revoke();
  }

  /** Throws unless the packets are intact and may come next. */
  check(packets: readonly Packet[]): void {
    let { length } = this.replica;
    for (const packet of packets) length = this.checkOne(packet, length);
  }

  /** Returns the replica's length after the packet. */
  private checkOne({ header, data, sums }: Packet, length: number): number {
    const checksum = this.sent;
    const offset = header.offsetInBlock;
    const invalid = (problem: string) =>
      new TransferError('ERROR_INVALID', `The packet at offset ${offset} ${problem}`);
    if (offset < 0 || offset > length) throw invalid(`does not follow the ${length} bytes so far`);
    if (header.lastPacketInBlock && offset + data.length < length) {
      throw invalid(`ends the block short of the ${length} bytes so far`);
    }
    if (offset % checksum.chunkBytes !== 0 && offset + data.length > checksum.chunkEnd(offset)) {
      throw invalid('starts inside one chunk and ends in another');
    }
    if (!checksum.matches(data, sums)) {
      throw new TransferError(
        'ERROR_CHECKSUM',
        `The packet at offset ${offset} fails its checksum`,
      );
    }
    return Math.max(length, offset + data.length);
  }

  get length(): number {
    return this.replica.length;
  }

  /** Hands checked packets to the kernel. If that fails, the replica stays as it was. */
  append(packets: readonly Piece[]): Promise<void> {
    return (this.progress.storing = this.write(packets));
  }

  private async write(packets: readonly Piece[]): Promise<void> {
    // At once, since the writer that follows a pipeline recovery would not hear of it.
    if (this.writeBehindHasFailed) await this.writeBehind;
    const start = this.replica.length;
    const { pieces, sums, length, lastSum } = this.newBytesOf(packets);
    if (length === start) return;
    await this.files.writeData(pieces, start);
    // A synced chunk's new checksum must not reach the disk before the data that it covers.
    if (this.syncedLength > this.files.checksum.chunkStart(start)) await this.files.syncData();
    await this.files.writeSums(sums, start);
    this.store.space.resize(this.replica, length);
    this.progress.lastSum = lastSum;
    if (this.isDurable && length >= this.nextWriteBehind && !this.writeBehind)
      this.startWriteBehind();
  }

  /** Makes everything so far survive a power cut. */
  async sync(): Promise<void> {
    await this.syncContent();
    if (!this.nameIsSynced) await syncDirectory(this.store.layout.unfinished);
    this.nameIsSynced = true;
  }

  /** Enough before `finalize`, which syncs the replica's new name. */
  async syncContent(): Promise<void> {
    this.isDurable = true;
    await this.writeBehind;
    await Promise.all([this.files.syncData(), this.files.syncSums()]);
    this.syncedLength = this.replica.length;
  }

  /** Follows the block's last packet, which may ask for a sync. */
  async end(isSyncAsked: boolean): Promise<void> {
    if (isSyncAsked || this.isDurable) await this.syncContent();
  }

  acknowledge(length: number): void {
    this.progress.acknowledged = Math.max(this.progress.acknowledged, length);
  }

  finalize(): Promise<void> {
    const { store, replica, isDurable } = this;
    return store.inTurn(replica.id, async () => {
      await store.move(replica, ReplicaState.FINALIZED, replica.stamp, { isDurable });
      store.onChange(replica);
    });
  }

  async close(): Promise<void> {
    this.store.space.release(this.replica);
    try {
      await this.files.close();
    } finally {
      this.claim.release();
    }
  }

  /**
   * After a flush, a client resends the partial chunk (Java) or sends only its rest (Go). After a
   * recovery, it resends whole packets.
   */
  private newBytesOf(packets: readonly Piece[]) {
    const { checksum } = this.files;
    const pieces: Buffer[] = [];
    const sums = new ByteWriter();
    let { length } = this.replica;
    let { lastSum } = this.progress;
    for (const packet of packets) {
      const offset = packet.header.offsetInBlock;
      const data = packet.data.subarray(length - offset);
      if (data.length === 0) continue;
      pieces.push(data);
      if (checksum.sumBytes > 0) {
        const boundary = checksum.chunkEnd(length);
        if (boundary > length) {
          sums.length = Math.max(0, sums.length - checksum.sumBytes);
          sums.int32BE(checksum.extend(lastSum, data.subarray(0, boundary - length)));
        }
        if (checksum.options.type === this.sent.options.type) {
          sums.raw(packet.sums, checksum.sumsLength(boundary - offset));
        } else {
          sums.raw(checksum.compute(data.subarray(boundary - length)));
        }
        lastSum = sums.buffer.readUInt32BE(sums.length - checksum.sumBytes);
      }
      length += data.length;
    }
    return { pieces, sums: sums.view(), length, lastSum };
  }

  private startWriteBehind(): void {
    this.nextWriteBehind = this.replica.length + WRITE_BEHIND_BYTES;
    this.writeBehind = this.files.syncData();
    this.writeBehind.then(
      () => (this.writeBehind = undefined),
      () => (this.writeBehindHasFailed = true),
    );
  }
}
