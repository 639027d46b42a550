import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { startBanyan, startHdfs } from './contenders.js';
import { installSuites, runSuites, TIMEOUT_MS, type Result } from './junit.js';
import { MOUNTS } from './mounts.js';
import { isJudgeOverWebHdfs } from './over-webhdfs.js';
import { countsTable, describeResult, shortfalls } from './verdict.js';

vi.setConfig({ testTimeout: TIMEOUT_MS + 10_000 });

let hdfs;
let banyan;

beforeAll(async () => {
  await installSuites();
  hdfs = await startHdfs();
  banyan = await startBanyan(MOUNTS);
});
afterAll(() => Promise.all([hdfs?.stop(), banyan?.stop()]));

const OPERATIONS = ['Contract', 'FileSystemOperations', 'FileContextOperations'];

/** Fails unless Banyan does as well as HDFS. The table counts all tests, judges or not. */
async function compare(group, urls, isJudge: (result: Result) => boolean = () => true) {
  const title = `${group}, ${new URL(urls[0]).protocol}//`;
  const [onHdfs, onBanyan] = await Promise.all(urls.map((url) => runSuites(group, url)));
  console.log(countsTable(title, onHdfs, onBanyan));

  const [expected, actual] = [onHdfs.filter(isJudge), onBanyan.filter(isJudge)];
  expect(expected.some(({ outcome }) => outcome === 'passed')).toBe(true);
  expect(shortfalls(expected, actual)).toEqual([]);
  // A test that fails on HDFS judges nothing, and means that the harness is wrong.
  expect(expected.filter(({ outcome }) => outcome === 'failed').map(describeResult)).toEqual([]);
}

test.each([...OPERATIONS, 'Symlinks', 'Shell'])('%s over hdfs://', async (group) => {
  await compare(group, [hdfs.url, banyan.url]);
});

test.each(OPERATIONS)('%s over webhdfs://', async (group) => {
  await compare(group, [hdfs.webUrl, banyan.webUrl], isJudgeOverWebHdfs);
});
