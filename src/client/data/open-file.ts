import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import { CreateFlag } from '../../protocol/messages/client-streams.js';
import type { HdfsFileStatus } from '../../protocol/messages/files.js';
import type { ValueOf } from '../../protocol/schema.js';
import { codeOf, exceptionName, Failure, isADirectory } from '../failures.js';
import type { CreationModes } from '../tree/changes.js';
import { awaitClosing, refusalToReopen } from './closing.js';
import type { Lease } from './leases.js';
import type { Datanode } from './suspects.js';
import type { Block, FinishedBlock, Transfer } from './transfer.js';

const { methods } = ClientProtocol;
const { APPEND, CREATE, OVERWRITE, SHOULD_REPLICATE } = CreateFlag.values;

/** The last four are for a file that has to be made. */
export interface WantedFile {
  readonly path: string;
  readonly ifExists: 'replace' | 'append' | 'fail';
  readonly mustExist?: boolean;
  readonly createsParents?: boolean;
  readonly modes: CreationModes;
  readonly replication: number;
  readonly blockSize: number;
}

interface Opened {
  readonly status: ValueOf<typeof HdfsFileStatus> | undefined;
  readonly block?: Block | undefined;
}

/** The NameNode's side of a file that is being written. Its id follows it through renames. */
export class OpenFile {
  readonly blockSize: number;
  /** The block that an append goes on with, unless the file ends at a border. */
  readonly partialBlock: Block | undefined;
  private readonly file: { readonly src: string; readonly fileId: number | undefined };
  private isReleased = false;

  private constructor(
    private readonly transfer: Transfer,
    private readonly lease: Lease,
    wanted: WantedFile,
    { status, block }: Opened,
  ) {
    this.file = { src: wanted.path, fileId: status?.fileId };
    this.blockSize = status?.blocksize ?? wanted.blockSize;
    this.partialBlock = block;
  }

  static async open(transfer: Transfer, wanted: WantedFile): Promise<OpenFile> {
    const lease = transfer.session.leases.take();
    const open = wanted.ifExists === 'append' ? appendOrCreate : create;
    try {
      return new OpenFile(transfer, lease, wanted, await open(transfer, wanted, lease.holder));
    } catch (error) {
      const isRefusal = exceptionName(error instanceof Failure ? error.cause : error) !== undefined;
      lease.release(isRefusal);
      throw error;
    }
  }

  get clientName(): string {
    return this.lease.holder;
  }

  async addBlock(previous: FinishedBlock | undefined, excludeNodes: Datanode[]): Promise<Block> {
    const { clientName, file } = this;
    const request = { ...file, clientName, previous, excludeNodes, favoredNodes: [], flags: [] };
    return (await this.transfer.caller.call(methods.addBlock, request)).block;
  }

  async abandonBlock({ b }: Block): Promise<void> {
    await this.transfer.caller.call(methods.abandonBlock, {
      ...this.file,
      holder: this.clientName,
      b,
    });
  }

  /** The block with one more DataNode, if there is one to be had. */
  async addDatanode({ b, locs, storageIDs }: Block, excludes: Datanode[]): Promise<Block> {
    const { block } = await this.transfer.caller.call(methods.getAdditionalDatanode, {
      ...this.file,
      clientName: this.clientName,
      blk: b,
      existings: locs,
      existingStorageUuids: storageIDs,
      excludes,
      numAdditionalNodes: 1,
    });
    return { ...block, b };
  }

  async takeNewStamp({ b }: Block): Promise<Pick<Block, 'b' | 'blockToken'>> {
    const request = { block: b, clientName: this.clientName };
    return (await this.transfer.caller.call(methods.updateBlockForPipeline, request)).block;
  }

  /** Records the block's present DataNodes, and returns it with the new stamp. */
  async updatePipeline(block: Block, generationStamp: number): Promise<Block> {
    const newBlock = { ...block.b, generationStamp };
    await this.transfer.caller.call(methods.updatePipeline, {
      clientName: this.clientName,
      oldBlock: block.b,
      newBlock,
      newNodes: block.locs.map(({ id }) => id),
      storageIDs: block.storageIDs,
    });
    return { ...block, b: newBlock };
  }

  /** HDFS declines until the DataNodes have reported the last block. */
  async complete(last: FinishedBlock | undefined): Promise<void> {
    const { caller, session } = this.transfer;
    const request = { ...this.file, clientName: this.clientName, last };
    await awaitClosing(session, caller, () => caller.call(methods.complete, request), 'reported');
    this.release(true);
  }

  /** Leaves an unfinished file open, so that it does not pass for a whole one. */
  abandon(): void {
    this.release(false);
  }

  private release(isClosed: boolean): void {
    if (!this.isReleased) this.lease.release(isClosed);
    this.isReleased = true;
  }
}

async function create(
  { caller }: Transfer,
  { path, ifExists, mustExist, createsParents = false, modes, replication, blockSize }: WantedFile,
  clientName: string,
): Promise<Opened> {
  const overwrite = ifExists === 'replace';
  try {
    const { fs: status } = await caller.call(methods.create, {
      src: path,
      clientName,
      // Without SHOULD_REPLICATE, a directory's erasure-coding policy would call for stripes.
      createFlag: SHOULD_REPLICATE | (mustExist ? 0 : CREATE) | (overwrite ? OVERWRITE : 0),
      createParent: createsParents,
      replication,
      blockSize,
      // Offering none makes HDFS refuse a file in an encryption zone.
      cryptoProtocolVersion: [],
      ...modes,
    });
    return { status };
  } catch (error) {
    const isDirectory = overwrite && exceptionName(error) === 'FileAlreadyExistsException';
    throw isDirectory ? isADirectory(error) : error;
  }
}

async function appendOrCreate(
  transfer: Transfer,
  wanted: WantedFile,
  clientName: string,
): Promise<Opened> {
  const { caller } = transfer;
  const { path: src } = wanted;
  const { fs: status } = await caller.call(methods.getFileInfo, { src });
  // HDFS would let plain bytes be added to either kind.
  if (status?.fileEncryptionInfo || status?.ecPolicy) {
    throw new Failure('ENOTSUP', 'the SDK cannot append to an encrypted or erasure-coded file');
  }
  try {
    if (!status && !wanted.mustExist) return await create(transfer, wanted, clientName);
  } catch (error) {
    // Another writer may have made it meanwhile.
    if (codeOf(error) !== 'EEXIST') throw error;
  }
  try {
    const { stat, block } = await caller.call(methods.append, { src, clientName, flag: APPEND });
    return { status: stat, block };
  } catch (error) {
    throw await refusalToReopen(caller, src, error);
  }
}
