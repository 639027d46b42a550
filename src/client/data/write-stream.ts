import { Writable } from 'node:stream';
import type { WriteOptions } from '../api.js';
import { checkChoice, checkInteger, checkMode, checkPath, checkReplication } from '../arguments.js';
import type { Session } from '../session.js';
import { creationModes } from '../tree/changes.js';
import { FileWriter } from './file-writer.js';
import { StreamLife } from './stream-life.js';
import { beginTransfer } from './transfer.js';

type Done = (error?: Error | null) => void;

const FLAGS = ['w', 'wx', 'a', 'ax'] as const;
const IF_EXISTS = { w: 'replace', wx: 'fail', a: 'append', ax: 'fail' } as const;

export class WriteStream extends Writable {
  private readonly life: StreamLife;
  private writer: FileWriter | undefined;

  constructor(
    private readonly session: Session,
    private readonly path: string,
    private readonly options: WriteOptions,
  ) {
    super();
    if (options.encoding) this.setDefaultEncoding(options.encoding);
    this.life = new StreamLife(this, path);
    this.life.watch(session, options.signal);
  }

  override _construct(done: Done): void {
    this.life.open(this.open(), done);
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: Done): void {
    this.life.run('write', this.writer!.write(chunk), done);
  }

  override _final(done: Done): void {
    this.life.run('close', this.writer!.finish(), done);
  }

  /** Node calls `_destroy` only once the opening has ended, so this has to end it. */
  override destroy(error?: Error): this {
    super.destroy(error);
    this.life.end();
    return this;
  }

  override _destroy(error: Error | null, done: Done): void {
    this.writer?.close();
    done(error);
  }

  private async open(): Promise<void> {
    const { options, session } = this;
    const { defaults } = session;
    const flag = checkChoice('flag', options.flag ?? options.flags ?? 'w', FLAGS);
    this.writer = await FileWriter.open(beginTransfer(session, this.life.signal), {
      path: checkPath(this.path),
      ifExists: IF_EXISTS[flag],
      modes: creationModes(checkMode(options.mode ?? 0o666), session.settings.umask),
      replication: checkReplication(options.replication ?? defaults.replication),
      blockSize: checkInteger('blockSize', options.blockSize ?? defaults.blockSize, 1),
    });
  }
}
