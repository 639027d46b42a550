import { closeSync, constants, fdatasyncSync, openSync, readSync, writeSync } from 'node:fs';
import { errorCode } from '../../logging/errors.js';

/** Direct writes must be aligned to the device's sectors, which are at most this large. */
const BLOCK_BYTES = 4096;
const WASM_PAGE_BYTES = 65_536;
const STAGE_PAGES = 32;
const SYNCED = constants.O_RDWR | constants.O_DSYNC;

declare const WebAssembly: { Memory: new (size: { initial: number }) => { buffer: ArrayBuffer } };

/** Node has no other way to get memory that begins on a page. */
function alignedBuffer(): Buffer {
  try {
    return Buffer.from(new WebAssembly.Memory({ initial: STAGE_PAGES }).buffer);
  } catch {
    // It reserves gigabytes of addresses, which `ulimit -v` may forbid. Writes are then cached.
    return Buffer.alloc(STAGE_PAGES * WASM_PAGE_BYTES);
  }
}

/**
 * Appends to a file that is preallocated with zeros, and blocks until the disk has the bytes. Where
 * the file system allows, it goes round the page cache, which takes less time and less work.
 */
export class SyncedAppender {
  /** Begins with the file's last, partly filled block, which each write repeats. */
  private readonly stage = alignedBuffer();
  private isDirect = process.platform === 'linux';
  private file: { readonly path: string; readonly descriptor: number } | undefined;
  private length = 0;

  /** Goes on in `path`, after its first `length` bytes. */
  open(path: string, length: number): void {
    if (path === this.file?.path) return;
    const tail = length % BLOCK_BYTES;
    readSync(this.reopen(path, SYNCED), this.stage, 0, tail, length - tail);
    this.length = length;
    if (this.isDirect) this.attempt(() => this.reopen(path, SYNCED | constants.O_DIRECT));
  }

  /** Returns how many of the bytes it has appended. If it throws, it can be asked again. */
  append(bytes: Buffer): number {
    const { stage } = this;
    const tail = this.length % BLOCK_BYTES;
    const count = bytes.copy(stage, tail);
    const end = tail + count;
    const paddedEnd = Math.ceil(end / BLOCK_BYTES) * BLOCK_BYTES;
    stage.fill(0, end, paddedEnd);
    for (let written = 0; written < paddedEnd;) {
      const at = this.length - tail + written;
      this.attempt(() => {
        written += writeSync(this.file!.descriptor, stage, written, paddedEnd - written, at);
      });
    }
    // There O_DSYNC leaves the bytes in the drive's cache, which Node's sync empties.
    if (process.platform === 'darwin') fdatasyncSync(this.file!.descriptor);
    stage.copyWithin(0, end - (end % BLOCK_BYTES), end);
    this.length += count;
    return count;
  }

  /** Falls back on the page cache, for good, if `action` shows that direct I/O does not work. */
  private attempt(action: () => void): void {
    try {
      action();
    } catch (error) {
      if (!this.isDirect || errorCode(error) !== 'EINVAL') throw error;
      this.isDirect = false;
      this.reopen(this.file!.path, SYNCED);
    }
  }

  private reopen(path: string, flags: number): number {
    const descriptor = openSync(path, flags);
    if (this.file) closeSync(this.file.descriptor);
    this.file = { path, descriptor };
    return descriptor;
  }
}
