import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { framesOf, readBackup } from '../../src/backup/contents.js';
import { BadBackupError, encodeFrames } from '../../src/backup/frames.js';
import { seedFor } from '../support/random.js';

const MANIFEST = { clusterId: 'CID-1', schemaVersion: 1, takenAt: 1 };

const line = fc.string({ unit: 'binary' }).map((text) => `${text.replaceAll('\n', '')}\n`);
const tables = fc.uniqueArray(
  fc.record({ name: fc.string(), columns: fc.array(fc.string()), lines: fc.array(line) }),
  { selector: ({ name }) => name, maxLength: 4 },
);

async function* inChunks(bytes: Buffer, size = 2 ** 16) {
  for (let start = 0; start < bytes.length; start += size) {
    yield bytes.subarray(start, start + size);
  }
}

/** The first line, and then a piece for each frame. */
function piecesOf(content, chunkSize?: number) {
  const described = content.map(({ name, columns }) => ({ name, columns }));
  const linesOf = (table) =>
    inChunks(Buffer.from(content[described.indexOf(table)].lines.join('')), chunkSize);
  return Readable.from(encodeFrames(framesOf(MANIFEST, described, linesOf))).toArray();
}

async function contentOf(bytes: Buffer, chunkSize?: number) {
  const content = [];
  const summary = await readBackup(inChunks(bytes, chunkSize), {
    table: async (table) => void content.push({ ...table, lines: [] }),
    async rows(_, lines) {
      expect(lines.at(-1)).toBe(0x0a);
      content.at(-1).lines.push(...lines.toString().split(/(?<=\n)/));
    },
  });
  return { summary, content };
}

const expectRefused = (bytes: Buffer) => expect(contentOf(bytes)).rejects.toThrow(BadBackupError);

test('a backup reads as it was written, however the streams are cut', async () => {
  const chunkSize = fc.integer({ min: 1, max: 200 });
  const property = fc.asyncProperty(tables, chunkSize, chunkSize, async (content, from, to) => {
    const read = await contentOf(Buffer.concat(await piecesOf(content, from)), to);
    const rows = Object.fromEntries(content.map(({ name, lines }) => [name, lines.length]));
    expect(read).toEqual({ content, summary: { ...MANIFEST, rows } });
  });
  await fc.assert(property, { seed: seedFor('backups'), numRuns: 50 });
});

test('a large table is cut into frames between its lines', async () => {
  const lines = Array.from({ length: 1500 }, (_, index) => `${'é'.repeat(index)}\n`);
  const content = [{ name: 'large', columns: ['text'], lines }];
  const pieces = await piecesOf(content, 9973);
  expect(pieces.length).toBeGreaterThan(6);
  expect((await contentOf(Buffer.concat(pieces))).content).toEqual(content);
});

test('a backup is refused if it is cut, changed, added to or rearranged anywhere', async () => {
  const anywhere = fc.nat(2 ** 30).map((number) => number * 7919);
  const mask = fc.integer({ min: 1, max: 255 });
  const property = fc.asyncProperty(tables, anywhere, mask, async (content, at, mask) => {
    const pieces = await piecesOf(content);
    const whole = Buffer.concat(pieces);
    const changed = Buffer.from(whole);
    changed[at % whole.length] ^= mask;
    const index = at % (pieces.length - 1);
    const [first, second] = pieces.slice(index);
    const rearranged = [
      pieces.slice(0, index + 1),
      pieces.toSpliced(index, 1),
      pieces.toSpliced(index, 0, first),
      pieces.toSpliced(index, 2, second, first),
      [whole, Buffer.of(mask)],
      [whole, whole],
    ];
    await expectRefused(changed);
    await expectRefused(whole.subarray(0, at % whole.length));
    for (const each of rearranged) await expectRefused(Buffer.concat(each));
  });
  await fc.assert(property, { seed: seedFor('damaged backups'), numRuns: 50 });
});

test.each([
  ['', 'The backup is empty'],
  ['PGDMP, or anything else', 'This is not a backup'],
  ['banyan-backup 2\n', 'needs a newer Banyan'],
  ['banyan-backup 1\n', 'cut short: it lacks its end'],
])('%j is refused with its cause', async (text, cause) => {
  await expect(contentOf(Buffer.from(text))).rejects.toThrow(cause);
});

test.each([
  ['R', 'row\n', 'a frame of kind R where none can be'],
  ['M', '{"clusterId": 7}', 'makes no sense'],
  ['M', 'null', 'makes no sense'],
])('a first frame %s of %j is refused, though its checksum is right', async (kind, text, cause) => {
  const frames = Readable.from([{ kind, content: Buffer.from(text) }]);
  await expect(readBackup(encodeFrames(frames))).rejects.toThrow(cause);
});
