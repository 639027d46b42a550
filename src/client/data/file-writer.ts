import { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import { BadLinkError } from '../../protocol/data-transfer/write-pipeline.js';
import { throwIfAborted } from '../abort.js';
import { invalid } from '../arguments.js';
import { exceptionName, Failure, reasonOf } from '../failures.js';
import { BlockWriter, type BlockFormat, type FinishedBlock } from './block-writer.js';
import { OpenFile, type NewFile } from './open-file.js';
import { linkOf, Suspects } from './suspects.js';
import type { Transfer } from './transfer.js';

const PACKET_DATA_BYTES = 2 ** 17;
const MAX_PIPELINES_PER_BLOCK = 8;

/** Cuts a file's bytes into packets and blocks. One call at a time. */
export class FileWriter {
  /** Bytes are copied here, so that the user cannot change them between checksum and sending. */
  private readonly packet: Buffer;
  private packetLength = 0;
  private block: BlockWriter | undefined;
  private lastBlock: FinishedBlock | undefined;
  private readonly excluded = new Suspects();

  private constructor(
    private readonly transfer: Transfer,
    private readonly file: OpenFile,
    private readonly format: BlockFormat,
  ) {
    this.packet = Buffer.allocUnsafe(format.checksum.chunkEnd(PACKET_DATA_BYTES));
  }

  static async create(transfer: Transfer, wanted: NewFile): Promise<FileWriter> {
    const { bytesPerChecksum, checksumType = 'CHECKSUM_CRC32' } = transfer.session.defaults;
    const { blockSize } = wanted;
    if (blockSize % bytesPerChecksum !== 0) {
      throw invalid(
        'blockSize',
        `a multiple of the ${bytesPerChecksum} bytes that a checksum covers`,
        blockSize,
      );
    }
    const checksum = new ChunkChecksum({ type: checksumType, bytesPerChecksum });
    const file = await OpenFile.create(transfer, wanted);
    return new FileWriter(transfer, file, { clientName: file.clientName, blockSize, checksum });
  }

  async write(data: Buffer): Promise<void> {
    for (let taken = 0; taken < data.length;) {
      const roomInBlock = this.format.blockSize - (this.block?.length ?? 0);
      const capacity = Math.min(this.packet.length, roomInBlock);
      const copied = data.copy(
        this.packet,
        this.packetLength,
        taken,
        taken + capacity - this.packetLength,
      );
      taken += copied;
      this.packetLength += copied;
      if (this.packetLength === capacity) await this.sendPacket();
      if (this.block?.length === this.format.blockSize) await this.finishBlock();
    }
  }

  async finish(): Promise<void> {
    if (this.packetLength > 0) await this.sendPacket();
    await this.finishBlock();
    await this.file.complete(this.lastBlock);
  }

  /** Frees what it holds, whether it has finished or not. */
  close(): void {
    this.block?.close();
    this.file.abandon();
  }

  private async sendPacket(): Promise<void> {
    this.block ??= await this.openBlock();
    await this.block.write(this.packet.subarray(0, this.packetLength));
    this.packetLength = 0;
  }

  private async finishBlock(): Promise<void> {
    if (!this.block) return;
    this.lastBlock = await this.block.finish();
    this.block = undefined;
  }

  /** No data has been sent yet, so a DataNode that fails here can simply be left out. */
  private async openBlock(): Promise<BlockWriter> {
    const problems: string[] = [];
    const noPipeline = (cause?: unknown) =>
      new Failure(
        'EIO',
        `no pipeline of DataNodes took the next block (${problems.join('; ')})`,
        cause,
      );
    while (problems.length < MAX_PIPELINES_PER_BLOCK) {
      const block = await this.file
        .addBlock(this.lastBlock, this.excluded.list())
        .catch((error: unknown) => {
          if (problems.length === 0 || exceptionName(error) !== 'IOException') throw error;
          problems.push(reasonOf(error));
          throw noPipeline(error);
        });
      try {
        return await BlockWriter.open(this.transfer, block, this.format);
      } catch (error) {
        throwIfAborted(this.transfer.signal);
        if (!(error instanceof BadLinkError)) throw error;
        problems.push(error.message);
        this.excluded.add(block.locs.find((node) => linkOf(node) === error.link) ?? block.locs[0]!);
        await this.file.abandonBlock(block);
      }
    }
    throw noPipeline();
  }
}
