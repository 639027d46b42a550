/** Reads and writes a file in one step. */
import { Readable, type Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { isUint8Array } from 'node:util/types';
import type { FileContent, ReadOptions, WriteOptions } from '../api.js';
import { invalid } from '../arguments.js';
import { publicError, type Operation } from '../failures.js';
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
  const isOnePiece = isPiece(content);
  // Creating the file destroys the old one, so this has to be known before.
  if (!isOnePiece && !isIterable(content)) throw badContent(content, { syscall: 'open', path });
  const stream = new WriteStream(session, path, options);
  feed(stream, path, isOnePiece ? [content] : content).catch((error: unknown) =>
    stream.destroy(error as Error),
  );
  try {
    await finished(stream);
  } catch (error) {
    if (content instanceof Readable) content.destroy();
    throw error;
  }
}

/** As in `node:fs`, the source may reuse a piece's memory once it is asked for the next. */
async function feed(
  stream: Writable,
  path: string,
  pieces: Iterable<unknown> | AsyncIterable<unknown>,
): Promise<void> {
  for await (const piece of pieces) {
    if (!isPiece(piece)) throw badContent(piece, { syscall: 'write', path });
    await new Promise<void>((resolve, reject) => {
      stream.write(piece, (error) => (error ? reject(error) : resolve()));
    });
  }
  stream.end();
}

function badContent(value: unknown, operation: Operation): Error {
  const failure = invalid('the content', 'text, a Uint8Array or an iterable of those', value);
  return publicError(failure, operation);
}

function isPiece(value: unknown): value is string | Uint8Array {
  return typeof value === 'string' || isUint8Array(value);
}

function isIterable(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return false;
  return Symbol.iterator in value || Symbol.asyncIterator in value;
}
