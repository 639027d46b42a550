import type { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import { encodePacketHead, type Packet } from '../../protocol/data-transfer/packets.js';
import { WritePipeline } from '../../protocol/data-transfer/write-pipeline.js';
import type { ExtendedBlock } from '../../protocol/messages/blocks.js';
import type { ValueOf } from '../../protocol/schema.js';
import { Failure, reasonOf } from '../failures.js';
import { linkOf } from './suspects.js';
import { headerFor, nameOf, type Block, type Transfer } from './transfer.js';

export type FinishedBlock = ValueOf<typeof ExtendedBlock>;

export interface BlockFormat {
  readonly clientName: string;
  readonly blockSize: number;
  readonly checksum: ChunkChecksum;
}

const MAX_UNACKNOWLEDGED_PACKETS = 64;
/** DataNodes drop a writer that keeps silent. */
const HEARTBEATS_PER_TIMEOUT = 3;
const HEARTBEAT = { offsetInBlock: 0, seqno: -1, lastPacketInBlock: false, dataLen: 0 };
const NOTHING = Buffer.alloc(0);

/** Sends one block down its pipeline. If any DataNode of it fails, so does the block. */
export class BlockWriter {
  length = 0;
  private nextSeqno = 0;
  /** One promise per packet, each settling after the one before it. None rejects. */
  private readonly acknowledgements: Promise<void>[] = [];
  private failure: Failure | undefined;
  private readonly heartbeats: NodeJS.Timeout;

  private constructor(
    private readonly pipeline: WritePipeline,
    private readonly block: Block,
    private readonly checksum: ChunkChecksum,
    timeoutMs: number,
  ) {
    this.heartbeats = setInterval(
      () => void this.sendPacket(HEARTBEAT),
      timeoutMs / HEARTBEATS_PER_TIMEOUT,
    );
  }

  /** Throws a `BadLinkError` that names the DataNode at fault. */
  static async open(
    { timeouts, signal }: Transfer,
    block: Block,
    format: BlockFormat,
  ): Promise<BlockWriter> {
    // DataNodes set aside as much room as the block claims to have.
    const claimed = { ...block, b: { ...block.b, numBytes: format.blockSize } };
    const request = {
      header: headerFor(claimed, format.clientName),
      stage: 'PIPELINE_SETUP_CREATE' as const,
      targets: block.locs,
      targetStorageTypes: block.storageTypes,
      targetStorageIds: block.storageIDs,
      targetPinnings: [],
      pipelineSize: block.locs.length,
      minBytesRcvd: 0,
      maxBytesRcvd: 0,
      latestGenerationStamp: 0,
      requestedChecksum: format.checksum.options,
    };
    const pipeline = await WritePipeline.open(request, timeouts, signal);
    return new BlockWriter(pipeline, block, format.checksum, timeouts.readMs);
  }

  /** All but the last piece must be whole chunks. Once it resolves, `data` may be overwritten. */
  async write(data: Buffer): Promise<void> {
    const header = this.nextHeader(data.length);
    this.length += data.length;
    await this.sendPacket(header, data);
    if (this.failure) throw this.failure;
  }

  /** Resolves once every DataNode has the block on disk. */
  async finish(): Promise<FinishedBlock> {
    clearInterval(this.heartbeats);
    await this.sendPacket({ ...this.nextHeader(0), lastPacketInBlock: true, syncBlock: true });
    await this.acknowledgements.at(-1);
    if (this.failure) throw this.failure;
    this.close();
    return { ...this.block.b, numBytes: this.length };
  }

  close(): void {
    clearInterval(this.heartbeats);
    this.pipeline.close();
  }

  private nextHeader(dataLen: number): Packet['header'] {
    return {
      offsetInBlock: this.length,
      seqno: this.nextSeqno++,
      lastPacketInBlock: false,
      dataLen,
    };
  }

  private async sendPacket(header: Packet['header'], data: Buffer = NOTHING): Promise<void> {
    if (this.failure) return;
    const sums = this.checksum.compute(data);
    const sending = this.pipeline.send(encodePacketHead(header, sums.length), sums, data);
    const previous = this.acknowledgements.at(-1) ?? Promise.resolve();
    this.acknowledgements.push(previous.then(() => this.awaitAcknowledgement(header.seqno)));
    await sending;
    if (this.acknowledgements.length > MAX_UNACKNOWLEDGED_PACKETS)
      await this.acknowledgements.shift();
  }

  private async awaitAcknowledgement(seqno: number): Promise<void> {
    if (this.failure) return;
    try {
      const statuses = await this.pipeline.readAck(seqno);
      for (const [index, node] of this.block.locs.entries()) {
        const status = statuses[index] ?? 'no acknowledgement';
        if (status !== 'SUCCESS') throw new Error(`${linkOf(node)} gave ${status}`);
      }
    } catch (error) {
      const reason = `the pipeline broke in the midst of ${nameOf(this.block)}, so the file has to be written again (${reasonOf(error)})`;
      this.failure = new Failure('EIO', reason, error);
      this.close();
    }
  }
}
