import { encodePacketHead, type Packet } from '../../protocol/data-transfer/packets.js';
import type { WritePipeline } from '../../protocol/data-transfer/write-pipeline.js';
import { reasonOf } from '../failures.js';
import { linkOf, type Datanode } from './suspects.js';

/** Kept until it is acknowledged, so that it can be sent again. */
export interface Piece {
  readonly offset: number;
  readonly data: Buffer;
  readonly sums: Buffer;
  /** An empty one that ends the block. */
  readonly isLast: boolean;
}

export interface Break {
  readonly reason: string;
  /** Undefined if the connection broke without a word of who failed. */
  readonly culprit: Datanode | undefined;
}

/** DataNodes drop a writer that keeps silent. */
const HEARTBEATS_PER_TIMEOUT = 3;
const HEARTBEAT = { offsetInBlock: 0, seqno: -1, lastPacketInBlock: false, dataLen: 0 };
export const NOTHING = Buffer.alloc(0);

/** The packets on one connection to a pipeline. Its methods do not throw, but set `broken`. */
export class PacketStream {
  broken: Break | undefined;
  /** Sent, or given after the break. The oldest is first. */
  readonly unacknowledged: Piece[] = [];
  private nextSeqno = 0;
  /** One for each packet that is not yet answered. Each settles after the one before it. */
  private readonly answers: Promise<void>[] = [];
  private readonly heartbeats: NodeJS.Timeout;

  constructor(
    private readonly pipeline: WritePipeline,
    private readonly nodes: readonly Datanode[],
    timeoutMs: number,
  ) {
    this.heartbeats = setInterval(
      () => void this.transmit(HEARTBEAT),
      timeoutMs / HEARTBEATS_PER_TIMEOUT,
    );
  }

  async send(piece: Piece): Promise<void> {
    const { offset, data, sums, isLast } = piece;
    if (isLast) clearInterval(this.heartbeats);
    this.unacknowledged.push(piece);
    const header = {
      offsetInBlock: offset,
      seqno: this.nextSeqno++,
      dataLen: data.length,
      lastPacketInBlock: isLast,
      syncBlock: isLast,
    };
    await this.transmit(header, sums, data);
  }

  /** Waits until no more than `most` pieces lack an acknowledgement, or it breaks. */
  async drain(most: number): Promise<void> {
    while (!this.broken && this.unacknowledged.length > most) await this.answers[0];
  }

  close(): void {
    clearInterval(this.heartbeats);
    this.pipeline.close();
  }

  private async transmit(
    header: Packet['header'],
    sums: Buffer = NOTHING,
    data: Buffer = NOTHING,
  ): Promise<void> {
    if (this.broken) return;
    const sending = this.pipeline.send(encodePacketHead(header, sums.length), sums, data);
    const previous = this.answers.at(-1) ?? Promise.resolve();
    this.answers.push(previous.then(() => this.readAnswer(header.seqno)));
    await sending;
  }

  private async readAnswer(seqno: number): Promise<void> {
    this.broken ??= await this.pipeline.readAck(seqno).then(
      (statuses) => this.refusalIn(statuses),
      (error: unknown) => ({ reason: reasonOf(error), culprit: undefined }),
    );
    void this.answers.shift();
    if (this.broken) this.close();
    else if (seqno !== HEARTBEAT.seqno) this.unacknowledged.shift();
  }

  private refusalIn(statuses: readonly string[]): Break | undefined {
    const place = this.nodes.findIndex((_, index) => statuses[index] !== 'SUCCESS');
    const culprit = this.nodes[place];
    return (
      culprit && {
        reason: `${linkOf(culprit)} gave ${statuses[place] ?? 'no acknowledgement'}`,
        culprit,
      }
    );
  }
}
