import type { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import { NOTHING, type Break } from './packet-stream.js';
import type { Connected, Pipelines } from './pipelines.js';
import { withLength, type FinishedBlock } from './transfer.js';

const MAX_UNACKNOWLEDGED_PACKETS = 64;

/** Sends one block down its pipeline, and mends the pipeline for as long as a DataNode is left. */
export class BlockWriter {
  length: number;
  /** How much was acknowledged when the pipeline last broke. */
  private brokeAt: number | undefined;

  constructor(
    private readonly pipelines: Pipelines,
    private readonly checksum: ChunkChecksum,
    private connected: Connected,
  ) {
    this.length = connected.block.b.numBytes ?? 0;
  }

  /** `data` must not change afterwards. It starts at a chunk's border, or stays within one chunk. */
  async write(data: Buffer): Promise<void> {
    const piece = { offset: this.length, data, sums: this.checksum.compute(data), isLast: false };
    this.length += data.length;
    await this.connected.stream.send(piece);
    await this.drain(MAX_UNACKNOWLEDGED_PACKETS);
  }

  /** Resolves once every DataNode of the pipeline has the block on disk. */
  async finish(): Promise<FinishedBlock> {
    // Replicas that are finalized can only be resumed together with others of the same length.
    await this.drain(0);
    const end = { offset: this.length, data: NOTHING, sums: NOTHING, isLast: true };
    await this.connected.stream.send(end);
    await this.drain(0);
    this.close();
    return withLength(this.connected.block, this.length).b;
  }

  close(): void {
    this.connected.stream.close();
  }

  private async drain(most: number): Promise<void> {
    for (;;) {
      const { stream } = this.connected;
      await stream.drain(most);
      if (!stream.broken) return;
      await this.recover(stream.broken);
    }
  }

  private async recover({ reason, culprit }: Break): Promise<void> {
    const { block, stream } = this.connected;
    const [oldest] = stream.unacknowledged;
    const acknowledged = oldest?.offset ?? this.length;
    // Setting it up again will show who failed. If it does not, the nearest is to blame.
    if (acknowledged === this.brokeAt) culprit ??= block.locs[0];
    this.brokeAt = acknowledged;
    this.connected = await this.pipelines.resume({
      block: withLength(block, acknowledged),
      // Unlike the recovery of a close, that of an append lets the last packet ask for a sync again.
      stage: oldest?.isLast
        ? 'PIPELINE_SETUP_APPEND_RECOVERY'
        : 'PIPELINE_SETUP_STREAMING_RECOVERY',
      sentBytes: this.length,
      broken: { reason, culprit },
    });
    for (const piece of stream.unacknowledged) await this.connected.stream.send(piece);
  }
}
