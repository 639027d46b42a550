import { describeError } from '../../logging/errors.js';
import type { TransferConnection } from '../../protocol/data-transfer/connection.js';
import { statusOf, type TransferStatus } from '../../protocol/data-transfer/errors.js';
import { encodeAck, readPackets } from '../../protocol/data-transfer/packets.js';
import { allSucceeded, type WritePipeline } from '../../protocol/data-transfer/write-pipeline.js';
import type { ReplicaWriter } from '../storage/replica-writer.js';

/** Packets that are stored here, and wait for the rest of the pipeline. */
interface StoredBatch {
  readonly seqnos: readonly number[];
  /** Where their data ends. The replica is longer if they were sent before a recovery too. */
  readonly length: number;
  readonly endsBlock: boolean;
  /** Resolves when the next node has taken them, or has been given up. */
  readonly passedOn: Promise<void> | undefined;
}

/** `statuses` are those of the nodes after this one. */
class DownstreamError extends Error {
  constructor(
    readonly statuses: TransferStatus[],
    message: string,
  ) {
    super(`The pipeline failed further down: ${message}`);
  }
}

/** The sequence number of an acknowledgement that is about no packet in particular. */
const UNKNOWN_SEQNO = -2;
const MAX_UNACKNOWLEDGED_BATCHES = 128;

/**
 * Receives the packets of one block. Each is verified, passed on and written; it is acknowledged
 * once the nodes further down have acknowledged it. The last is acknowledged only when the replica
 * is finalized and, unless the operator has opted out, would survive a power cut.
 */
export class BlockReceiver {
  /** One promise per batch, each settling after the one before it. None rejects. */
  private readonly acknowledgements: Promise<void>[] = [];
  private failure: { readonly error: unknown } | undefined;

  constructor(
    private readonly upstream: TransferConnection,
    private readonly writer: ReplicaWriter,
    private readonly mirror: WritePipeline | undefined,
  ) {}

  /** If it throws, the sender has been told and disconnected. */
  async run(): Promise<void> {
    try {
      await this.receive();
    } catch (error) {
      this.fail(error);
    }
    await this.acknowledgements.at(-1);
    if (this.failure) throw this.failure.error;
  }

  private async receive(): Promise<void> {
    while (!this.failure) {
      const batch = await this.storeNextBatch();
      const previous = this.acknowledgements.at(-1) ?? Promise.resolve();
      this.acknowledgements.push(
        previous.then(() => this.acknowledge(batch)).catch((error: unknown) => this.fail(error)),
      );
      if (batch.endsBlock) return;
      // Only now, because it is the wait for its acknowledgement that shows up a stalled node.
      await batch.passedOn;
      this.upstream.releaseTaken();
      if (this.acknowledgements.length > MAX_UNACKNOWLEDGED_BATCHES) {
        await this.acknowledgements.shift();
      }
    }
  }

  private async storeNextBatch(): Promise<StoredBatch> {
    const { writer } = this;
    const packets = await readPackets(this.upstream);
    writer.check(packets);
    const passedOn = this.mirror?.send(...packets.map(({ bytes }) => bytes));
    await writer.append(packets);
    const headers = packets.map(({ header }) => header);
    const length = Math.max(...headers.map((header) => header.offsetInBlock + header.dataLen));
    const { lastPacketInBlock: endsBlock, syncBlock = false } = headers.at(-1)!;
    if (headers.some((header) => header.syncBlock && !header.lastPacketInBlock))
      await writer.sync();
    else if (endsBlock) await writer.end(syncBlock);
    return { seqnos: headers.map(({ seqno }) => seqno), length, endsBlock, passedOn };
  }

  private async acknowledge({ seqnos, length, endsBlock }: StoredBatch): Promise<void> {
    if (this.failure) return;
    const acks: Buffer[] = [];
    for (const seqno of seqnos) {
      const downstream = this.mirror ? await awaitSuccess(this.mirror, seqno) : [];
      acks.push(encodeAck(seqno, ['SUCCESS', ...downstream]));
    }
    if (endsBlock) await this.writer.finalize();
    this.writer.acknowledge(length);
    await this.upstream.send(Buffer.concat(acks));
  }

  private fail(error: unknown): void {
    if (this.failure) return;
    this.failure = { error };
    const statuses: TransferStatus[] =
      error instanceof DownstreamError ? ['SUCCESS', ...error.statuses] : [statusOf(error)];
    this.upstream.close(encodeAck(UNKNOWN_SEQNO, statuses));
    this.mirror?.close();
  }
}

async function awaitSuccess(mirror: WritePipeline, seqno: number): Promise<TransferStatus[]> {
  const statuses = await mirror.readAck(seqno).catch((error: unknown) => {
    throw new DownstreamError(['ERROR'], describeError(error));
  });
  if (!allSucceeded(statuses)) throw new DownstreamError(statuses, statuses.join(', '));
  return statuses;
}
