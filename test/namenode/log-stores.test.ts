import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Database } from '../../src/dbschema/database.js';
import { setFlushedPosition, takeNextEpoch } from '../../src/dbschema/namenodes.js';
import { SetbackError } from '../../src/dbschema/setback.js';
import { FileLogStore } from '../../src/namenode/log/file-log-store.js';
import { LogDamageError } from '../../src/namenode/log/log-store.js';
import { decodeRow, encodeRow } from '../../src/namenode/log/row-format.js';
import { SqlLogStore } from '../../src/namenode/log/sql-log-store.js';
import { startDatabaseLink } from '../support/database-link.js';
import { Random, seedFor } from '../support/random.js';
import { useNameNodes } from './test-namenode.js';

const namenodes = useNameNodes();
const logger = { info() {}, warn() {}, error() {} };
const EPOCH = 3;

function logInFiles(segmentBytes = 2048) {
  const directory = mkdtempSync(join(tmpdir(), 'banyan-test-log-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const options = { directory, segmentBytes, clusterId: 'CID-1', namenode: 'nn1', logger };
  return { open: () => FileLogStore.open(options), markFlushed() {} };
}

async function logInDatabase() {
  const link = await startDatabaseLink(await namenodes.createEmptyCluster());
  const database = new Database(link.url, logger);
  onTestFinished(() => database.close().finally(link.close));
  await takeNextEpoch(database, 'nn1');
  return {
    link,
    database,
    open: () => new SqlLogStore({ database, namenode: 'nn1', logger }),
    markFlushed: (position) => setFlushedPosition(database, 'nn1', position),
  };
}

async function begin(log, after = 0, epoch = EPOCH) {
  const store = await log.open();
  await store.fence(epoch);
  await store.restartAfter(after, epoch);
  return store;
}

function recordAt(position: number, length = 10, epoch = EPOCH) {
  return { position, epoch, payload: Buffer.alloc(length, `${position},`) };
}

/** The appends overlap at random. */
async function fill(log, random: Random, count: number, { after = 0, longest = 300 } = {}) {
  const store = await begin(log, after);
  const records = [];
  const appends = [];
  for (let position = after + 1; position <= after + count; position++) {
    const isHuge = position % 150 === 0;
    records.push(recordAt(position, isHuge ? 2.5 * 2 ** 20 : 1 + random.below(longest)));
    appends.push(store.append(records.at(-1)));
    if (random.chance(0.3)) await random.pick(appends.slice(-3));
  }
  await Promise.all(appends);
  await store.close();
  return records;
}

async function read(log, after = 0) {
  const store = await log.open();
  const records = [];
  try {
    return { end: await store.read(after, async (record) => void records.push(record)), records };
  } finally {
    await store.close();
  }
}

describe.each([
  ['files', logInFiles],
  ['the database', logInDatabase],
])('a log in %s', (_name, newLog) => {
  it('gives back the records after any position, until they are trimmed', async () => {
    const random = new Random(seedFor('log round trip'));
    const log = await newLog();
    expect((await read(log)).end).toBeUndefined();
    const records = await fill(log, random, 80);
    const end = { position: 80, torn: false, epoch: EPOCH };
    for (let after = 0; after <= 80; after += 1 + random.below(8)) {
      const store = await log.open();
      await log.markFlushed(after);
      await store.trim(after);
      await store.close();
      expect(await read(log, after)).toEqual({ end, records: records.slice(after) });
    }
    await expect(read(log, 0)).rejects.toThrow(/records 1 to/i);
  });

  it('knows how far it has come, and in which epoch, when it holds no records', async () => {
    const log = await newLog();
    await fill(log, new Random(1), 20);
    await (await begin(log, 20, EPOCH + 1)).close();
    const end = { position: 20, torn: false, epoch: EPOCH + 1 };
    expect(await read(log, 20)).toEqual({ end, records: [] });
  });

  it('keeps overlapping appends in order, whatever their size', async () => {
    const random = new Random(seedFor('overlapping appends'));
    const log = await newLog(4 * 2 ** 20);
    const records = await fill(log, random, 600, { longest: 20_000 });
    const found = (await read(log)).records;
    expect(found.map(({ position }) => position)).toEqual(records.map(({ position }) => position));
    expect(found.filter(({ payload }, at) => !payload.equals(records[at].payload))).toEqual([]);
  });

  it('is empty once it has been set aside', async () => {
    const log = await newLog();
    await fill(log, new Random(1), 20);
    const store = await log.open();
    await store.setAside();
    await store.close();
    expect(await read(log)).toEqual({ end: undefined, records: [] });
  });
});

describe('the log in the database', () => {
  it('has every record that was acknowledged, and gains none, once it is fenced', async () => {
    const random = new Random(seedFor('fences'));
    const log = await logInDatabase();
    for (let epoch = 1, start = 0; epoch <= 20; epoch++) {
      const writer = await begin(log, start, epoch);
      let acknowledged = start;
      const writing = (async () => {
        for (; ; acknowledged++) await writer.append(recordAt(acknowledged + 1, 10, epoch));
      })().catch((error) => error);
      const least = start + random.below(5);
      await expect.poll(() => acknowledged, { interval: 1 }).toBeGreaterThanOrEqual(least);
      await log.open().fence(epoch + 1);
      const { end } = await read(log, start);
      expect((await writing).message).toMatch(/has taken over as nn1/);
      expect(end.position).toBe(acknowledged);
      expect((await read(log, start)).end).toEqual(end);
      await expect(writer.restartAfter(0, epoch)).rejects.toThrow(/has taken over/);
      start = end.position;
    }
  });

  it('stores a record once when the reply to its append is lost', async () => {
    const log = await logInDatabase();
    let appends = 0;
    log.link.intercept = (_request, reply) =>
      reply.includes('hasPrevious') && ++appends % 2 ? 'cut' : undefined;
    const records = await fill(log, new Random(1), 20);
    expect(appends).toBeGreaterThan(2);
    expect((await read(log)).records).toEqual(records);
  });

  it('appends nothing after a record that the database has lost', async () => {
    const log = await logInDatabase();
    const store = await begin(log);
    await store.append(recordAt(1));
    await log.database.query('DELETE FROM edit_log WHERE position = 1');
    await expect(store.append(recordAt(2))).rejects.toThrow(SetbackError);
    expect((await read(log)).end.position).toBe(0);
  });

  it('trims nothing that this database has not had flushed', async () => {
    const log = await logInDatabase();
    const records = await fill(log, new Random(1), 20);
    await log.open().trim(20);
    expect((await read(log)).records).toEqual(records);
  });

  it('refuses a row that is cut short, misplaced, or has any bit flipped', () => {
    const row = encodeRow({ epoch: EPOCH, previous: 4, records: [recordAt(5), recordAt(6, 0)] });
    expect(decodeRow(row, 'here').records).toEqual([recordAt(5), recordAt(6, 0)]);
    const refuses = (changes) =>
      expect(() => decodeRow({ ...row, ...changes }, 'here')).toThrow(LogDamageError);
    refuses({ position: 7 });
    for (let bit = 0; bit < 8 * row.records.length; bit++) {
      const records = Buffer.from(row.records);
      records[bit >> 3] ^= 1 << (bit & 7);
      refuses({ records });
      refuses({ records: row.records.subarray(0, bit >> 3) });
    }
  });
});
