import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SortedReplicas } from '../../src/blockmanager/reports/sorted-replicas.js';
import { writeReportedReplica } from '../../src/protocol/block-reports.js';
import { ByteWriter } from '../../src/protocol/bytes.js';
import { ReplicaColumns } from '../../src/protocol/replica-columns.js';
import { decodeBuffers, decodeLongs } from '../../src/protocol/replica-lists.js';
import { seedFor } from '../support/random.js';
import { asBuffers, asLongs } from './scripted-datanode.js';

const anyReplicas = fc.array(
  fc.record({
    id: fc.oneof(
      fc.bigInt(-3n, 3n),
      fc.bigInt(2n ** 31n - 2n, 2n ** 32n + 2n),
      fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    ),
    stamp: fc.maxSafeNat(),
    length: fc.integer({ min: 0, max: 2 ** 48 - 1 }),
    finalized: fc.boolean(),
  }),
  { maxLength: 40 },
);

const bufferBytes = (replicas) => Buffer.concat(asBuffers(replicas).blocksBuffers);

function longBytes(replicas) {
  const out = new ByteWriter();
  for (const long of asLongs(replicas).blocks) out.bigVarint(long);
  return out.view();
}

function* piecesOf(bytes, size = bytes.length) {
  for (let start = 0; start < bytes.length; start += size)
    yield bytes.subarray(start, start + size);
}

const entriesOf = (columns) =>
  Array.from(columns.ids, (id, index) => ({
    id,
    stamp: columns.stamps[index],
    length: columns.lengths[index],
    finalized: columns.finalized[index] === 1,
  }));

function decodeAll({ count, decodeInto }, step = count) {
  const columns = new ReplicaColumns(count);
  do decodeInto(columns, step);
  while (columns.size < count);
  return entriesOf(columns);
}

test('both encodings are read, wherever they are cut and however many at a time', () => {
  const small = fc.integer({ min: 1, max: 30 });
  const property = fc.property(anyReplicas, small, small, (replicas, size, step) => {
    const [buffers, longs] = [bufferBytes(replicas), longBytes(replicas)];
    const list = decodeBuffers(piecesOf(buffers, size), buffers.length, replicas.length);
    expect(decodeAll(list, step)).toEqual(replicas);
    expect(decodeAll(decodeLongs(piecesOf(longs, size), longs.length), step)).toEqual(
      replicas.toSorted((one, other) => other.finalized - one.finalized),
    );
  });
  fc.assert(property, { seed: seedFor('replica lists') });
});

test('a list that is cut short is refused', () => {
  const some = anyReplicas.filter((replicas) => replicas.length > 0);
  const property = fc.property(some, fc.nat(), (replicas, cut) => {
    const [buffers, longs] = [bufferBytes(replicas), longBytes(replicas)];
    const short = (bytes) => piecesOf(bytes.subarray(0, 1 + (cut % (bytes.length - 1))));
    expect(() => decodeAll(decodeBuffers(short(buffers), buffers.length, replicas.length))).toThrow(
      RangeError,
    );
    expect(() => decodeAll(decodeLongs(short(longs), longs.length))).toThrow(RangeError);
  });
  fc.assert(property, { seed: seedFor('short replica lists') });
});

test('the reserved bits of a length and a state are ignored', () => {
  const out = new ByteWriter();
  writeReportedReplica(out, { id: 1n, length: 2 ** 50 + 7, stamp: 2, state: 0x10 });

  expect(decodeAll(decodeBuffers(piecesOf(out.view()), out.length, 1))).toEqual([
    { id: 1n, length: 7, stamp: 2, finalized: true },
  ]);
});

test('replicas come in the order of their ids, each with its last values', async () => {
  const property = fc.asyncProperty(
    anyReplicas,
    fc.integer({ min: 1, max: 9 }),
    async (replicas, limit) => {
      const bytes = bufferBytes(replicas);
      const list = decodeBuffers(piecesOf(bytes), bytes.length, replicas.length);
      const sorted = await SortedReplicas.from(list);
      const found = [];
      while (!sorted.isExhausted) found.push(...entriesOf(sorted.take(limit)));

      const latest = new Map(replicas.map((each) => [each.id, each]));
      expect(found).toEqual(
        [...latest.values()].sort((one, other) => (one.id < other.id ? -1 : 1)),
      );
    },
  );
  await fc.assert(property, { seed: seedFor('sorted replicas') });
});
