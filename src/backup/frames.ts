/**
 * A backup is the line `banyan-backup 1` and a series of frames. A frame is one byte for its kind,
 * four for the length of its content, the content as gzip, and the SHA-256 of all bytes of the file
 * before that. So nothing is unpacked before it, and its place in the file, have been checked.
 */
import { createHash, type Hash } from 'node:crypto';
import { promisify } from 'node:util';
import { constants, gunzip, gzip } from 'node:zlib';

export interface Frame {
  /** One ASCII letter. */
  readonly kind: string;
  readonly content: Buffer;
}

/** The input is not a whole backup that this Banyan can read. */
export class BadBackupError extends Error {}

const SIGNATURE = 'banyan-backup ';
const FORMAT = 1;
const FIRST_LINE = Buffer.from(`${SIGNATURE}${FORMAT}\n`);
const HEAD_BYTES = 5;
const DIGEST_BYTES = 32;
/** Packed or not. Only a single row of that size could come near it. */
const MAX_CONTENT_BYTES = 2 ** 28;

const pack = promisify(gzip);
const unpack = promisify(gunzip);

/** Gives one piece for the first line, and one for each frame. */
export async function* encodeFrames(frames: AsyncIterable<Frame>): AsyncGenerator<Buffer> {
  const hash = createHash('sha256').update(FIRST_LINE);
  yield FIRST_LINE;
  for await (const { kind, content } of frames) {
    const packed = await pack(content, { level: constants.Z_BEST_SPEED });
    if (Math.max(content.length, packed.length) > MAX_CONTENT_BYTES) {
      throw new Error(`A row has more than ${MAX_CONTENT_BYTES} bytes`);
    }
    const head = Buffer.alloc(HEAD_BYTES, kind, 'latin1');
    head.writeUInt32BE(packed.length, 1);
    const digest = hash.update(head).update(packed).copy().digest();
    hash.update(digest);
    yield Buffer.concat([head, packed, digest]);
  }
}

export async function* decodeFrames(bytes: AsyncIterable<Buffer>): AsyncGenerator<Frame> {
  const input = new HashedInput(bytes[Symbol.asyncIterator]());
  try {
    checkFirstLine(await input.takeUpTo(FIRST_LINE.length));
    while (await input.hasMore()) yield await readFrame(input);
  } finally {
    await input.close();
  }
}

function checkFirstLine(line: Buffer): void {
  if (line.equals(FIRST_LINE)) return;
  if (line.length === 0) throw new BadBackupError('The backup is empty');
  if (line.equals(FIRST_LINE.subarray(0, line.length))) throw cutShort(line.length);
  if (!line.toString('latin1').startsWith(SIGNATURE)) {
    throw new BadBackupError(`This is not a backup: it does not begin with "${SIGNATURE.trim()}"`);
  }
  throw new BadBackupError(
    `The backup is damaged, or needs a newer Banyan: this one reads only format ${FORMAT}`,
  );
}

async function readFrame(input: HashedInput): Promise<Frame> {
  const start = input.position;
  const damaged = () =>
    new BadBackupError(`The backup is damaged between bytes ${start} and ${input.position}`);
  const head = await input.take(HEAD_BYTES);
  const length = head.readUInt32BE(1);
  if (length > MAX_CONTENT_BYTES) throw damaged();
  const packed = await input.take(length);
  const expected = input.digest();
  if (!expected.equals(await input.take(DIGEST_BYTES))) throw damaged();
  const content = await unpack(packed, { maxOutputLength: MAX_CONTENT_BYTES }).catch(() => {
    throw damaged();
  });
  return { kind: head.toString('latin1', 0, 1), content };
}

function cutShort(length: number): BadBackupError {
  return new BadBackupError(`The backup is cut short, or damaged: it ends after ${length} bytes`);
}

/** Hands out a stream's bytes by count, and keeps the digest of those that it has handed out. */
class HashedInput {
  position = 0;
  private readonly hash: Hash = createHash('sha256');
  private rest: Buffer = Buffer.alloc(0);

  constructor(private readonly chunks: AsyncIterator<Buffer>) {}

  async hasMore(): Promise<boolean> {
    while (this.rest.length === 0) {
      const next = await this.chunks.next();
      if (next.done) return false;
      this.rest = next.value;
    }
    return true;
  }

  async takeUpTo(count: number): Promise<Buffer> {
    const pieces: Buffer[] = [];
    const end = this.position + count;
    while (this.position < end && (await this.hasMore())) {
      const piece = this.rest.subarray(0, end - this.position);
      this.rest = this.rest.subarray(piece.length);
      this.position += piece.length;
      this.hash.update(piece);
      pieces.push(piece);
    }
    return Buffer.concat(pieces);
  }

  async take(count: number): Promise<Buffer> {
    const bytes = await this.takeUpTo(count);
    if (bytes.length < count) throw cutShort(this.position);
    return bytes;
  }

  digest(): Buffer {
    return this.hash.copy().digest();
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
