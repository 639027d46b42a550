import { ChunkChecksum } from '../../protocol/data-transfer/checksums.js';
import { invalid } from '../arguments.js';
import { BlockWriter } from './block-writer.js';
import { OpenFile, type WantedFile } from './open-file.js';
import { Pipelines } from './pipelines.js';
import type { Block, FinishedBlock, Transfer } from './transfer.js';

const PACKET_DATA_BYTES = 2 ** 17;

/** Cuts a file's bytes into packets and blocks. One call at a time. */
export class FileWriter {
  /** Bytes are copied here, so that the user cannot change them before they are acknowledged. */
  private packet: Buffer | undefined;
  private packetLength = 0;
  private block: BlockWriter | undefined;
  /** The last block of a file that is appended to, until there is something to add to it. */
  private unopened: Block | undefined;
  private lastBlock: FinishedBlock | undefined;
  private readonly pipelines: Pipelines;

  private constructor(
    transfer: Transfer,
    private readonly file: OpenFile,
    private readonly checksum: ChunkChecksum,
  ) {
    this.pipelines = new Pipelines(transfer, file, checksum);
    this.unopened = file.partialBlock;
    this.lastBlock = file.partialBlock?.b;
  }

  static async open(transfer: Transfer, wanted: WantedFile): Promise<FileWriter> {
    const { bytesPerChecksum, checksumType = 'CHECKSUM_CRC32' } = transfer.session.defaults;
    if (wanted.blockSize % bytesPerChecksum !== 0) {
      throw invalid(
        'blockSize',
        `a multiple of the ${bytesPerChecksum} bytes that a checksum covers`,
        wanted.blockSize,
      );
    }
    const checksum = new ChunkChecksum({ type: checksumType, bytesPerChecksum });
    return new FileWriter(transfer, await OpenFile.open(transfer, wanted), checksum);
  }

  async write(data: Buffer): Promise<void> {
    for (let taken = 0; taken < data.length;) {
      this.packet ??= Buffer.allocUnsafe(this.roomInNextPacket());
      const copied = data.copy(this.packet, this.packetLength, taken);
      taken += copied;
      this.packetLength += copied;
      if (this.packetLength === this.packet.length) await this.sendPacket();
      if (this.block?.length === this.file.blockSize) await this.finishBlock();
    }
  }

  async finish(): Promise<void> {
    await this.sendPacket();
    await this.finishBlock();
    await this.file.complete(this.lastBlock);
  }

  /** Frees what it holds, whether it has finished or not. */
  close(): void {
    this.block?.close();
    this.file.abandon();
  }

  /** An append first fills the chunk that it starts in, with a packet of its own. */
  private roomInNextPacket(): number {
    const offset = this.block?.length ?? this.unopened?.b.numBytes ?? 0;
    const restOfChunk = this.checksum.chunkEnd(offset) - offset;
    const room = restOfChunk || this.checksum.chunkEnd(PACKET_DATA_BYTES);
    return Math.min(room, this.file.blockSize - offset);
  }

  private async sendPacket(): Promise<void> {
    const data = this.packet?.subarray(0, this.packetLength);
    if (!data) return;
    this.packet = undefined;
    this.packetLength = 0;
    this.block ??= await this.openBlock();
    await this.block.write(data);
  }

  private async openBlock(): Promise<BlockWriter> {
    const { pipelines, unopened: block } = this;
    this.unopened = undefined;
    const connected = await (block
      ? pipelines.resume({
          block,
          stage: 'PIPELINE_SETUP_APPEND',
          sentBytes: block.b.numBytes ?? 0,
        })
      : pipelines.forNewBlock(this.lastBlock));
    return new BlockWriter(pipelines, this.checksum, connected);
  }

  private async finishBlock(): Promise<void> {
    if (!this.block) return;
    this.lastBlock = await this.block.finish();
    this.block = undefined;
  }
}
