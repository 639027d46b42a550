/** Reads and writes a file in one step. */
import { pipeline } from 'node:stream/promises';
import type { FileContent, ReadOptions, WriteOptions } from '../api.js';
import { invalid } from '../arguments.js';
import { publicError } from '../failures.js';
import type { Session } from '../session.js';
import { ReadStream } from './read-stream.js';
import { WriteStream } from './write-stream.js';

/** As in `node:fs`. */
const MAX_FILE_BYTES = 2 ** 31 - 1;

export async function readFile(
  session: Session,
  path: string,
  { encoding, ...options }: ReadOptions,
): Promise<Buffer | string> {
  const stream = new ReadStream(session, path, options, MAX_FILE_BYTES);
  const content = Buffer.concat((await stream.toArray()) as Buffer[]);
  return encoding ? content.toString(encoding) : content;
}

/** An error of the content's own reaches the user unchanged. */
export async function writeFile(
  session: Session,
  path: string,
  content: FileContent,
  options: WriteOptions,
): Promise<void> {
  const isOnePiece = typeof content === 'string' || content instanceof Uint8Array;
  // Creating the file destroys the old one, so this has to be known before.
  if (!isOnePiece && !isIterable(content)) {
    const failure = invalid('the content', 'text, a Uint8Array or an iterable of those', content);
    throw publicError(failure, { syscall: 'open', path });
  }
  await pipeline(isOnePiece ? [content] : content, new WriteStream(session, path, options));
}

function isIterable(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return false;
  return Symbol.iterator in value || Symbol.asyncIterator in value;
}
