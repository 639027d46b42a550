import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startBlockLayer } from '../support/block-layer.js';
import { startPostgres } from '../support/postgres.js';
import { asBuffers, asLongs, replica, scriptedDatanode } from './scripted-datanode.js';

let postgres, layer, node;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.close());

async function start() {
  layer = await startBlockLayer(postgres);
  node = await scriptedDatanode(layer).register();
}

const byId = (replicas) => replicas.toSorted((one, other) => (one.id < other.id ? -1 : 1));

test('the table follows any sequence of reports, in either encoding', async () => {
  await start();
  const replicas = fc.array(
    fc.record({
      id: fc.oneof(fc.bigInt(-3n, 3n), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)),
      stamp: fc.oneof(fc.constant(1), fc.maxSafeNat()),
      length: fc.constantFrom(0, 1, 2 ** 48 - 1),
      finalized: fc.boolean(),
    }),
  );
  const kinds = fc.constantFrom(asBuffers, asLongs, 'RECEIVING', 'RECEIVED', 'DELETED');
  const model = new Map();

  await fc.assert(
    fc.asyncProperty(kinds, replicas, async (kind, listed) => {
      if (typeof kind === 'function') {
        model.clear();
        for (const entry of listed) model.set(entry.id, { ...entry });
        await node.report(kind([...model.values()]));
      } else {
        for (const entry of listed) {
          if (kind === 'DELETED') model.delete(entry.id);
          else model.set(entry.id, { ...entry, finalized: kind === 'RECEIVED' });
        }
        await node.tell(kind, listed);
      }
      expect(await layer.replicas()).toEqual(byId([...model.values()]));
    }),
    { numRuns: 150, endOnFailure: true },
  );
});

test('a report of many pages rewrites only what differs, on its own storage', async () => {
  await start();
  const range = (from: number, to: number) =>
    Array.from({ length: to - from }, (_, index) => replica(BigInt(from + index)));
  const versions = () =>
    layer.database.query(
      'SELECT xmin::text FROM replicas WHERE block_id BETWEEN 2500 AND 6999 ORDER BY block_id',
    );
  await node.report(asBuffers([replica(-1n)]), 'DS-2');
  await node.report(asBuffers(range(0, 7000).reverse()));
  const before = await versions();

  await node.report(asBuffers(range(2500, 9500)));

  expect(await layer.replicas()).toEqual([replica(-1n), ...range(2500, 9500)]);
  expect(await versions()).toEqual(before);
});

test('a malformed report is refused and changes nothing', async () => {
  await start();
  await node.report(asBuffers([replica(1n)]));
  const two = [replica(2n), replica(3n)];

  for (const list of [
    { ...asBuffers(two), numberOfBlocks: 1 },
    { ...asBuffers(two), numberOfBlocks: 3 },
    { ...asBuffers(two), numberOfBlocks: 2 ** 40 },
    { blocks: asLongs(two).blocks.slice(0, -1) },
    asBuffers([replica(2n, { stamp: 2 ** 60 })]),
  ]) {
    await expect(node.report(list)).rejects.toThrow('Malformed block report');
  }
  expect(await layer.replicas()).toEqual([replica(1n)]);
});

test('only six nodes at once are asked for a full report', async () => {
  await start();
  const leaseFor = async (asker) =>
    (await asker.heartbeat({ requestFullBlockReportLease: true })).fullBlockReportLeaseId;
  const holders = [];
  while (holders.length < 6) holders.push(await scriptedDatanode(layer).register());
  for (const holder of holders) expect(await leaseFor(holder)).not.toBe(0n);

  expect(await leaseFor(node)).toBe(0n);
  await holders[0].report(asBuffers([]));
  expect(await leaseFor(node)).not.toBe(0n);
});
