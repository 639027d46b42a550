import { execFileSync } from 'node:child_process';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startCluster } from '../support/cluster.js';
import { HdfsCalls, inParallel } from '../support/hdfs-calls.js';
import { Random, seedFor } from '../support/random.js';

const FILES = 1_000_000;
const CACHE_BYTES = 16 * 2 ** 20;
/** The first of the files share one directory, whose rows need more than the whole cache. */
const IN_LARGE_DIRECTORY = 300_000;
const PER_DIRECTORY = 1000;
const CALLS_IN_FLIGHT = 256;

const nameOf = (index: number) => `file-${String(index).padStart(15, '0')}`;
const directoryOf = (index: number) =>
  index < IN_LARGE_DIRECTORY ? '/large' : `/small/${Math.floor(index / PER_DIRECTORY)}`;
const pathOf = (index: number) => `${directoryOf(index)}/${nameOf(index)}`;

function residentBytes(pid: number) {
  return Number(execFileSync('ps', ['-o', 'rss=', '-p', `${pid}`], { encoding: 'utf8' })) * 1024;
}

/** Lists the large directory, and between pages changes names ahead of and behind the cursor. */
async function listWhileChanging(hdfs: HdfsCalls, random: Random) {
  const expected = new Set(Array.from({ length: IN_LARGE_DIRECTORY }, (_, index) => nameOf(index)));
  const listed = [];
  for (let cursor = '', isLast = false; !isLast;) {
    const request = { src: '/large', startAfter: Buffer.from(cursor) };
    const { dirList } = await hdfs.call('getListing', request);
    listed.push(...dirList.partialListing.map((entry) => entry.path.toString()));
    cursor = listed.at(-1);
    isLast = dirList.remainingEntries === 0;

    await inParallel(20, 1, async () => {
      const nearby = Number(cursor.slice(5, 20)) + random.below(3000) - 500;
      const name = nameOf(Math.min(nearby, IN_LARGE_DIRECTORY));
      const isAhead = (changed: string) => !isLast && changed > cursor;
      if (random.chance(0.5)) {
        await hdfs.call('delete', { src: `/large/${name}` });
        if (isAhead(name)) expected.delete(name);
      } else {
        await hdfs.call('mkdirs', { src: `/large/${name}+` });
        if (isAhead(`${name}+`)) expected.add(`${name}+`);
      }
    });
  }
  return { listed, expected: [...expected].sort() };
}

describe('a namespace far larger than the cache', () => {
  it('is created, found and listed in level memory', { timeout: 900_000 }, async () => {
    const random = new Random(seedFor('larger than the cache'));
    const cluster = await startCluster({
      flags: ['--cache-size', `${CACHE_BYTES}`, '--datanodes', '0'],
    });
    onTestFinished(() => cluster.close());
    const hdfs = new HdfsCalls(await cluster.connect());
    const { pid } = await cluster.process('nn1');

    const resident = [];
    await inParallel(FILES, CALLS_IN_FLIGHT, (index) => {
      if (index % 100_000 === 99_999) resident.push(residentBytes(pid));
      return hdfs.call('create', { src: pathOf(index) });
    });
    console.log(`resident MiB per 100,000 files: ${resident.map((bytes) => bytes >> 20)}`);
    // Keeping the second half of the files would take over 40 MB, even in the cache's own form.
    const median = (three: number[]) => three.toSorted((left, right) => left - right)[1];
    expect(median(resident.slice(-3)) - median(resident.slice(2, 5))).toBeLessThan(25e6);

    const { summary } = await hdfs.call('getContentSummary', { path: '/' });
    expect(summary.fileCount).toBe(FILES);
    await inParallel(FILES / 10, CALLS_IN_FLIGHT, async () => {
      const path = pathOf(random.below(FILES));
      if (!(await hdfs.stat(path))) expect.fail(`${path} is missing`);
    });
    await inParallel((FILES - IN_LARGE_DIRECTORY) / PER_DIRECTORY, 4, async (directory) => {
      const first = IN_LARGE_DIRECTORY + directory * PER_DIRECTORY;
      const expected = Array.from({ length: PER_DIRECTORY }, (_, index) => nameOf(first + index));
      expect((await hdfs.names(directoryOf(first))).join()).toBe(expected.join());
    });

    const { listed, expected } = await listWhileChanging(hdfs, random);
    expect(listed.findIndex((name, index) => name !== expected[index])).toBe(-1);
    expect(listed.length).toBe(expected.length);
    expect((await cluster.process('nn1')).stats.cacheBytes).toBeLessThanOrEqual(CACHE_BYTES);
  });
});
