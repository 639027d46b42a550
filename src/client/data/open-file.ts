import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import { CreateFlag } from '../../protocol/messages/client-streams.js';
import { backOff } from '../calls/backoff.js';
import { exceptionName, Failure, isADirectory } from '../failures.js';
import { creationModes } from '../tree/changes.js';
import type { FinishedBlock } from './block-writer.js';
import type { Lease } from './leases.js';
import type { Datanode } from './suspects.js';
import type { Block, Transfer } from './transfer.js';

const { methods } = ClientProtocol;
const { CREATE, OVERWRITE, SHOULD_REPLICATE } = CreateFlag.values;

export interface NewFile {
  readonly path: string;
  readonly overwrite: boolean;
  readonly mode: number;
  readonly replication: number;
  readonly blockSize: number;
}

/** The NameNode's side of a file that is being written. Its id follows it through renames. */
export class OpenFile {
  private isReleased = false;

  private constructor(
    private readonly transfer: Transfer,
    private readonly lease: Lease,
    private readonly file: { readonly src: string; readonly fileId: number | undefined },
  ) {}

  static async create(
    transfer: Transfer,
    { path, overwrite, mode, replication, blockSize }: NewFile,
  ): Promise<OpenFile> {
    const { session, caller } = transfer;
    const lease = session.leases.take();
    try {
      const { fs: status } = await caller.call(methods.create, {
        src: path,
        clientName: lease.holder,
        // Without SHOULD_REPLICATE, a directory's erasure-coding policy would call for stripes.
        createFlag: CREATE | SHOULD_REPLICATE | (overwrite ? OVERWRITE : 0),
        createParent: false,
        replication,
        blockSize,
        // Offering none makes HDFS refuse a file in an encryption zone.
        cryptoProtocolVersion: [],
        ...creationModes(mode, session.settings.umask),
      });
      return new OpenFile(transfer, lease, { src: path, fileId: status?.fileId });
    } catch (error) {
      const refusal = exceptionName(error);
      lease.release(refusal !== undefined);
      throw overwrite && refusal === 'FileAlreadyExistsException' ? isADirectory(error) : error;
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

  /** HDFS declines until the DataNodes have reported the last block. */
  async complete(last: FinishedBlock | undefined): Promise<void> {
    const { caller, session, signal } = this.transfer;
    const request = { ...this.file, clientName: this.clientName, last };
    const deadline = performance.now() + session.settings.callTimeoutMs;
    for (let tries = 0; !(await caller.call(methods.complete, request)).result; tries++) {
      if (performance.now() >= deadline) {
        throw new Failure(
          'ETIMEDOUT',
          'the file cannot be closed, because too few DataNodes have reported its last block',
        );
      }
      await backOff(tries, signal);
    }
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
