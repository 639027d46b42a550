import { Readable } from 'node:stream';
import type { ReadOptions } from '../api.js';
import { checkInteger, checkPath } from '../arguments.js';
import { Failure } from '../failures.js';
import type { Session } from '../session.js';
import { readExtents } from './file-reader.js';
import { locate } from './locations.js';
import { StreamLife } from './stream-life.js';
import { beginTransfer } from './transfer.js';

export class ReadStream extends Readable {
  private readonly life: StreamLife;
  private chunks: AsyncIterator<Buffer> | undefined;

  constructor(
    private readonly session: Session,
    private readonly path: string,
    private readonly options: ReadOptions,
    private readonly maxBytes = Infinity,
  ) {
    super({ encoding: options.encoding });
    this.life = new StreamLife(this, path);
    this.life.watch(session, options.signal);
  }

  override _construct(done: (error?: Error) => void): void {
    this.life.open(this.open(), done);
  }

  override _read(): void {
    this.life.run('read', this.pushNext(), (error) => error && this.destroy(error));
  }

  /** Not `_destroy`, which Node calls only once the opening has ended. */
  override destroy(error?: Error): this {
    super.destroy(error);
    this.life.end();
    return this;
  }

  private async open(): Promise<void> {
    const path = checkPath(this.path);
    const { start = 0, end = Infinity } = this.options;
    checkInteger('start', start, 0);
    if (end !== Infinity) checkInteger('end', end, start);
    const transfer = beginTransfer(this.session, this.life.signal);
    const extents = await locate(transfer, path, start, end + 1);
    const size = extents.reduce((sum, extent) => sum + extent.end - extent.start, 0);
    if (size > this.maxBytes)
      throw new Failure('EFBIG', `${size} bytes are too many to read at once: use a stream`);
    this.chunks = readExtents(transfer, path, extents)[Symbol.asyncIterator]();
  }

  private async pushNext(): Promise<void> {
    const next = await this.chunks!.next();
    this.push(next.done ? null : next.value);
  }
}
