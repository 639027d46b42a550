/** Where `banyan restore` reads. */
import { randomUUID } from 'node:crypto';
import { open, rm, writeFile, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describeError } from '../../logging/errors.js';

export interface BackupInput {
  /** From the first byte, each time. */
  read(): AsyncIterable<Buffer>;
  close(): Promise<void>;
}

const PIECE_BYTES = 256 * 1024;

/** What can be read only once, such as standard input (`-`), is first copied to a temporary file. */
export async function openInput(file: string): Promise<BackupInput> {
  try {
    const handle = file === '-' ? await spool(process.stdin) : await openRereadable(file);
    return { read: () => piecesOf(handle), close: () => handle.close() };
  } catch (cause) {
    const source = file === '-' ? 'standard input' : file;
    throw new Error(`Cannot read ${source}: ${describeError(cause)}`, { cause });
  }
}

async function openRereadable(file: string): Promise<FileHandle> {
  const handle = await open(file);
  return (await handle.stat()).isFile() ? handle : spool(handle.createReadStream());
}

async function spool(bytes: AsyncIterable<Buffer>): Promise<FileHandle> {
  const path = join(tmpdir(), `banyan-restore-${randomUUID()}`);
  const handle = await open(path, 'wx+', 0o600);
  try {
    // Without a name it goes with this process, however that ends.
    await rm(path);
    await writeFile(handle, bytes);
    return handle;
  } catch (error) {
    await handle.close();
    throw error;
  }
}

async function* piecesOf(handle: FileHandle): AsyncGenerator<Buffer> {
  for (let position = 0; ;) {
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(PIECE_BYTES), { position });
    if (bytesRead === 0) return;
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}
