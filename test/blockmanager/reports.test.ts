import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually, startBlockLayer } from '../support/block-layer.js';
import { startPostgres } from '../support/postgres.js';
import { Random, seedFor } from '../support/random.js';
import { asBuffers, asLongs, range, replica, scriptedDatanode } from './scripted-datanode.js';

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
    { numRuns: 150, endOnFailure: true, seed: seedFor('reports') },
  );
});

test('a report of many pages rewrites only what differs, on its own storage', async () => {
  await start();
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

test('the table follows reports of many pages, dense or sparse, up to the ends of the ids', async () => {
  await start();
  const random = new Random(seedFor('long reports'));
  const ids = [-(2n ** 63n), -4000n, 2n ** 63n - 4000n].flatMap((first) =>
    range(0, 4000).map(({ id }) => first + id),
  );

  for (const share of [0.7, 1, 0.95, 0.001, 0.5, 1, 0]) {
    const listed = ids
      .filter(() => random.chance(share))
      .map((id) => replica(id, { stamp: 1 + random.below(2), finalized: random.chance(0.9) }));
    await node.report(random.pick([asBuffers, asLongs])(listed.toReversed()));
    expect(await layer.replicas()).toEqual(listed);
  }
});

test('a block that is listed pages of times keeps its last values', async () => {
  await start();
  const repeats = range(0, 9000).map((_, stamp) => replica(5n, { stamp }));

  await node.report(asBuffers([replica(6n), ...repeats]));

  expect(await layer.replicas()).toEqual([replica(5n, { stamp: 8999 }), replica(6n)]);
});

test('a long report dooms what is buried, and keeps verdicts until the stamp changes', async () => {
  await start();
  const idsWhere = async (condition: string) =>
    (await layer.database.query(`SELECT block_id FROM replicas WHERE ${condition} ORDER BY 1`)).map(
      (row) => row.block_id,
    );
  await node.report(asBuffers(range(0, 3)));
  await layer.database.query('UPDATE replicas SET corrupt = true, condemned_at = 1');
  await layer.bury([100n, 8999n, 9000n]);
  await eventually(async () =>
    expect(await layer.database.query('SELECT FROM block_tombstones WHERE pending')).toEqual([]),
  );

  const changed = [replica(1n, { length: 11 }), replica(2n, { stamp: 1002 })];
  await node.report(asBuffers([replica(0n), ...changed, ...range(3, 9000)]));

  expect(await idsWhere('doomed')).toEqual([100, 8999]);
  expect(await idsWhere('corrupt')).toEqual([0, 1]);
  expect(await idsWhere('condemned_at IS NOT NULL')).toEqual([0, 1]);
});

/** Keeps what the block manager would soon take away again. */
async function recordReviewRequests() {
  await node.report(asBuffers([]));
  await eventually(async () =>
    expect(await layer.database.query('SELECT sweep_from FROM storages')).toEqual([
      { sweep_from: null },
    ]),
  );
  await layer.database.transaction((sql) =>
    sql.script(`
      CREATE TABLE requests (what text);
      CREATE FUNCTION record_block() RETURNS trigger LANGUAGE plpgsql AS
        'BEGIN INSERT INTO requests VALUES (new.block_id); RETURN new; END';
      CREATE FUNCTION record_sweep() RETURNS trigger LANGUAGE plpgsql AS
        'BEGIN INSERT INTO requests VALUES (''sweep''); RETURN new; END';
      CREATE TRIGGER record AFTER INSERT ON block_reviews
        FOR EACH ROW EXECUTE FUNCTION record_block();
      CREATE TRIGGER record AFTER UPDATE ON storages
        FOR EACH ROW WHEN (old.sweep_from IS NULL AND new.sweep_from IS NOT NULL)
        EXECUTE FUNCTION record_sweep()`),
  );
  return async () =>
    (await layer.database.query('DELETE FROM requests RETURNING what'))
      .map(({ what }) => what)
      .sort();
}

test('a few changes are reviewed singly, many by a sweep, and none not at all', async () => {
  await start();
  const takeRequests = await recordReviewRequests();

  // Whole pages, since a short one that is written first is reviewed singly as well.
  await node.report(asBuffers(range(0, 8000)));
  expect(await takeRequests()).toEqual(['sweep']);
  await node.report(asBuffers(range(0, 8000)));
  expect(await takeRequests()).toEqual([]);
  await node.report(asBuffers([replica(1n, { stamp: 1002 }), ...range(2, 8001)]));
  expect(await takeRequests()).toEqual(['0', '1', '8000']);
});

test('what a broken-off report has written is swept after the next', async () => {
  await start();
  const takeRequests = await recordReviewRequests();
  await layer.database.query('ALTER TABLE replicas ADD CONSTRAINT fault CHECK (block_id <> 4000)');
  await expect(node.report(asBuffers(range(0, 4001)))).rejects.toThrow('fault');
  await layer.stopManager();
  await layer.database.query('ALTER TABLE replicas DROP CONSTRAINT fault');
  await layer.startManager();
  await eventually(() => node.register());

  await node.report(asBuffers(range(0, 4001)));

  expect(await takeRequests()).toEqual(['4000', 'sweep']);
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
