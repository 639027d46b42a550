import type { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import { TransferConnection } from '../../protocol/data-transfer/connection.js';
import { encodeOperation } from '../../protocol/data-transfer/operations.js';
import {
  BadLinkError,
  WritePipeline,
  type WriteRequest,
} from '../../protocol/data-transfer/write-pipeline.js';
import { BlockOpResponse, OpTransferBlock } from '../../protocol/messages/data-transfer.js';
import { throwIfAborted } from '../abort.js';
import { exceptionName, Failure, reasonOf } from '../failures.js';
import type { OpenFile } from './open-file.js';
import { PacketStream, type Break } from './packet-stream.js';
import { isSameNode, linkOf, Suspects, type Datanode } from './suspects.js';
import {
  headerFor,
  nameOf,
  onNodes,
  withLength,
  type Block,
  type FinishedBlock,
  type Transfer,
} from './transfer.js';

export interface Connected {
  readonly block: Block;
  readonly stream: PacketStream;
}

/** Where a block that has data stands. Its length is what all its DataNodes have acknowledged. */
export interface Resumption {
  readonly block: Block;
  readonly stage: `PIPELINE_SETUP_${'APPEND' | 'APPEND_RECOVERY' | 'STREAMING_RECOVERY'}`;
  /** The most that any of them can have. */
  readonly sentBytes: number;
  readonly broken?: Break;
}

type Opening = Pick<
  WriteRequest,
  'stage' | 'minBytesRcvd' | 'maxBytesRcvd' | 'latestGenerationStamp'
>;

const NEW_BLOCK: Opening = {
  stage: 'PIPELINE_SETUP_CREATE',
  minBytesRcvd: 0,
  maxBytesRcvd: 0,
  latestGenerationStamp: 0,
};
const MAX_ATTEMPTS = 8;

/** Sets up the pipelines of one file, and keeps the DataNodes that fail out of them. */
export class Pipelines {
  private readonly excluded = new Suspects();

  constructor(
    private readonly transfer: Transfer,
    private readonly file: OpenFile,
    private readonly checksum: ChunkChecksum,
  ) {}

  /** No data has been sent yet, so a block whose pipeline fails is simply given up. */
  async forNewBlock(previous: FinishedBlock | undefined): Promise<Connected> {
    const problems: string[] = [];
    while (problems.length < MAX_ATTEMPTS) {
      const block = await this.file
        .addBlock(previous, this.excluded.list())
        .catch((error: unknown) => {
          if (problems.length === 0 || exceptionName(error) !== 'IOException') throw error;
          throw noPipeline('the next block', [...problems, reasonOf(error)], error);
        });
      const outcome = await this.connect(block, NEW_BLOCK);
      if (outcome instanceof PacketStream) return { block, stream: outcome };
      problems.push(outcome.reason);
      this.excluded.add(outcome.culprit);
      await this.file.abandonBlock(block);
    }
    throw noPipeline('the next block', problems);
  }

  /** Each attempt has a new stamp, which marks the replicas that are left behind as outdated. */
  async resume({ block, stage, sentBytes, broken }: Resumption): Promise<Connected> {
    const problems = broken ? [broken.reason] : [];
    while (problems.length < MAX_ATTEMPTS) {
      if (broken?.culprit) block = await this.replace(block, broken.culprit);
      if (block.locs.length === 0) break;
      const { b, blockToken } = await this.file.takeNewStamp(block);
      const outcome = await this.connect(
        { ...block, blockToken },
        {
          stage,
          minBytesRcvd: block.b.numBytes ?? 0,
          maxBytesRcvd: sentBytes,
          latestGenerationStamp: b.generationStamp,
        },
      );
      if (outcome instanceof PacketStream) {
        const resumed = await this.file
          .updatePipeline(block, b.generationStamp)
          .catch((error: unknown) => {
            outcome.close();
            throw error;
          });
        return { block: resumed, stream: outcome };
      }
      broken = outcome;
      problems.push(broken.reason);
      if (stage === 'PIPELINE_SETUP_APPEND') stage = 'PIPELINE_SETUP_APPEND_RECOVERY';
    }
    throw noPipeline(`the rest of ${nameOf(block)}`, problems);
  }

  private async connect(
    block: Block,
    opening: Opening,
  ): Promise<PacketStream | (Break & { culprit: Datanode })> {
    const { timeouts, signal } = this.transfer;
    const { locs } = block;
    const request = {
      ...opening,
      // DataNodes set aside as much room as the block claims to have.
      header: headerFor(withLength(block, this.file.blockSize), this.file.clientName),
      targets: locs,
      targetStorageTypes: block.storageTypes,
      targetStorageIds: block.storageIDs,
      targetPinnings: [],
      pipelineSize: locs.length,
      requestedChecksum: this.checksum.options,
    };
    try {
      const pipeline = await WritePipeline.open(request, timeouts, signal);
      return new PacketStream(pipeline, locs, timeouts.readMs);
    } catch (error) {
      throwIfAborted(signal);
      if (!(error instanceof BadLinkError)) throw error;
      const culprit = locs.find((node) => linkOf(node) === error.link) ?? locs[0]!;
      return { reason: error.message, culprit };
    }
  }

  /** If no newcomer can be had, the write goes on, and the NameNode makes up the number later. */
  private async replace(block: Block, culprit: Datanode): Promise<Block> {
    this.excluded.add(culprit);
    const survivors = onNodes(block, (node) => !isSameNode(node, culprit));
    if (survivors.locs.length === 0) return survivors;
    const offer = await this.file.addDatanode(survivors, this.excluded.list());
    const extra = onNodes(offer, (node) => !survivors.locs.some((old) => isSameNode(old, node)));
    if (extra.locs.length === 0) return survivors;
    if (await this.copy(survivors.locs[0]!, extra)) return offer;
    this.excluded.add(extra.locs[0]!);
    return survivors;
  }

  private async copy({ id }: Datanode, to: Block): Promise<boolean> {
    const { timeouts, signal } = this.transfer;
    const request = {
      header: headerFor(to, this.file.clientName),
      targets: to.locs,
      targetStorageTypes: to.storageTypes,
      targetStorageIds: to.storageIDs,
    };
    let connection: TransferConnection | undefined;
    try {
      const address = { host: id.ipAddr, port: id.xferPort };
      connection = await TransferConnection.connect(address, timeouts, signal);
      await connection.send(encodeOperation('TRANSFER_BLOCK', OpTransferBlock, request));
      return (await connection.readMessage(BlockOpResponse)).status === 'SUCCESS';
    } catch {
      throwIfAborted(signal);
      return false;
    } finally {
      connection?.destroy();
    }
  }
}

function noPipeline(subject: string, problems: readonly string[], cause?: unknown): Failure {
  const reason = `no pipeline of DataNodes took ${subject} (${problems.join('; ')})`;
  return new Failure('EIO', reason, cause);
}
