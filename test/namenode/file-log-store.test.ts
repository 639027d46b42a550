import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { FileLogStore } from '../../src/namenode/log/file-log-store.js';
import { LogDamageError } from '../../src/namenode/log/log-store.js';
import { finishWrite, FRAME_BYTES, putRecord } from '../../src/namenode/log/segment-format.js';
import { Random, seedFor } from '../support/random.js';

const logger = { info() {}, warn() {}, error() {} };

function newLog() {
  const directory = mkdtempSync(join(tmpdir(), 'banyan-test-log-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const options = { directory, segmentBytes: 2048, clusterId: 'CID-1', namenode: 'nn1', logger };
  const open = (overrides = {}) => FileLogStore.open({ ...options, ...overrides });
  const segments = () =>
    readdirSync(directory)
      .filter((name) => name.endsWith('.log'))
      .map((name) => join(directory, name));

  async function read(after = 0, overrides = {}) {
    const store = await open(overrides);
    const records = [];
    try {
      return { end: await store.read(after, async (record) => void records.push(record)), records };
    } finally {
      await store.close();
    }
  }

  /** Some records are larger than a whole segment. */
  async function fill(random: Random, count: number, after = 0) {
    const store = await open();
    await store.restartAfter(after, 3);
    const records = [];
    for (let position = after + 1; position <= after + count; position++) {
      const length = 1 + random.below(random.chance(0.05) ? 5000 : 300);
      const payload = Buffer.from(Array.from({ length }, () => 1 + random.below(255)));
      records.push({ position, epoch: 3, payload });
      await store.append(records.at(-1));
    }
    await store.close();
    return records;
  }

  function whereIs({ position, payload }) {
    const frameEnd = Buffer.alloc(6);
    frameEnd.writeUIntBE(position, 0, 6);
    const telltale = Buffer.concat([frameEnd, payload]);
    const path = segments().find((segment) => readFileSync(segment).includes(telltale));
    const bytes = readFileSync(path);
    const end = bytes.indexOf(telltale) + telltale.length;
    return { path, bytes, start: end - payload.length - FRAME_BYTES, end };
  }

  /** A log whose writes held these numbers of records, which the real writer leaves to chance. */
  async function fillByWrites(counts: number[]) {
    const [first] = await fill(new Random(1), 1);
    const { path, bytes: made, start } = whereIs(first);
    const bytes = Buffer.concat([made.subarray(0, start)], 16_384);
    const records = [];
    let at = start;
    for (const count of counts) {
      const writeStart = at;
      for (let index = 0; index < count; index++, at += FRAME_BYTES + 1100) {
        records.push({ position: records.length + 1, epoch: 3, payload: Buffer.alloc(1100, 'x') });
        putRecord(records.at(-1), bytes, at);
      }
      finishWrite(bytes, writeStart, at);
    }
    writeFileSync(path, bytes);
    return records;
  }

  return { open, segments, read, fill, fillByWrites, whereIs };
}

describe('the log in files', () => {
  it('keeps only the newest segment once the log is restarted', async () => {
    const log = newLog();
    await log.fill(new Random(1), 80);
    expect(log.segments().length).toBeGreaterThan(3);
    await log.fill(new Random(2), 1, 80);
    expect(log.segments()).toHaveLength(1);
  });

  it('cuts off a last record, however it was torn', async () => {
    const random = new Random(seedFor('torn tails'));
    const log = newLog();
    const records = await log.fill(random, 20);
    const { path, bytes, start, end } = log.whereIs(records.at(-1));
    for (let round = 0; round < 60; round++) {
      const cut = start + 1 + random.below(end - start - 1);
      const tears = [
        () => Buffer.from(bytes).fill(0, cut),
        () => Buffer.from(bytes).fill(0, start, cut),
        () => Buffer.from(bytes).fill(bytes[cut] ^ 0xff, cut),
      ];
      writeFileSync(path, random.pick(tears)());
      const expected = {
        end: { position: 19, torn: true, epoch: 3 },
        records: records.slice(0, -1),
      };
      expect(await log.read()).toEqual(expected);
    }
  });

  it('takes a hole in the last write for a tear, and one in any other for damage', async () => {
    const log = newLog();
    const records = await log.fillByWrites([3, 1, 4]);
    for (const record of records) {
      const { path, bytes, start } = log.whereIs(record);
      const sector = start - (start % 512) + 512;
      writeFileSync(path, Buffer.from(bytes).fill(0, sector, sector + 512));
      if (record.position <= 4) {
        await expect(log.read(), `record ${record.position}`).rejects.toThrow(LogDamageError);
      } else {
        const position = record.position === 8 ? 7 : 4;
        const end = { position, torn: true, epoch: 3 };
        expect(await log.read()).toEqual({ end, records: records.slice(0, position) });
        // As a start finds it after one that was interrupted.
        expect(await log.read(position)).toEqual({ end, records: [] });
      }
      writeFileSync(path, bytes);
    }
  });

  it('refuses a flipped bit within the last write', async () => {
    const log = newLog();
    const records = await log.fillByWrites([1, 4]);
    const { path, bytes, end } = log.whereIs(records[2]);
    bytes[end - 1] ^= 1;
    writeFileSync(path, bytes);
    await expect(log.read()).rejects.toThrow(/record 3 is unreadable, yet record 4 follows/);
  });

  it('knows that the last write was whole if the database has a part of it', async () => {
    const log = newLog();
    const records = await log.fillByWrites([1, 4]);
    const { path, bytes, start, end } = log.whereIs(records[2]);
    writeFileSync(path, bytes.fill(0, start, end));
    await expect(log.read(2)).rejects.toThrow(/record 3 is unreadable, yet record 4 follows/);
  });

  it('refuses a flipped bit in any earlier record', async () => {
    const random = new Random(seedFor('damaged records'));
    const log = newLog();
    const records = await log.fill(random, 40);
    for (const record of records.slice(0, -1)) {
      const { path, bytes, start, end } = log.whereIs(record);
      const damaged = Buffer.from(bytes);
      damaged[start + random.below(end - start)] ^= 1 << random.below(8);
      writeFileSync(path, damaged);
      await expect(log.read(), `record ${record.position}`).rejects.toThrow(LogDamageError);
      writeFileSync(path, bytes);
    }
  });

  it('passes over damage to records that the database has', async () => {
    const log = newLog();
    const records = await log.fill(new Random(1), 30);
    for (const record of records.slice(0, -1)) {
      const { path, bytes, end } = log.whereIs(record);
      writeFileSync(path, Buffer.from(bytes).fill(0, end - 2, end));
      expect((await log.read(record.position)).records).toEqual(records.slice(record.position));
      writeFileSync(path, bytes);
    }
  });

  it('refuses a newest segment that has been cut short or removed', async () => {
    const log = newLog();
    const records = await log.fill(new Random(1), 30);
    const { path, bytes, start } = log.whereIs(records.at(-1));
    for (const length of [start, start + 3, start + 24]) {
      writeFileSync(path, bytes.subarray(0, length));
      await expect(log.read()).rejects.toThrow(/cut short/);
    }
    rmSync(path);
    await expect(log.read()).rejects.toThrow(`The segment ${path} is missing`);
  });

  it('refuses a missing segment, another cluster, a newer format and a second writer', async () => {
    const log = newLog();
    await log.fill(new Random(1), 60);
    await expect(log.read(0, { clusterId: 'CID-2' })).rejects.toThrow(/is the log of CID-1 nn1/);

    const [first, second] = log.segments();
    rmSync(second);
    await expect(log.read()).rejects.toThrow(/a segment is missing or damaged/);

    writeFileSync(first, 'banyan-edit-log 2 CID-1 nn1\n');
    await expect(log.read()).rejects.toThrow(/has format 2/);

    const store = await log.open();
    await expect(log.open()).rejects.toThrow(/in use by another Banyan process/);
    await store.close();
  });
});
