import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { startBanyan, startHdfs } from './contenders.js';
import { installSuites, runSuites, TIMEOUT_MS } from './junit.js';
import { MOUNTS } from './mounts.js';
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

/** Fails unless Banyan does as well as HDFS. It returns HDFS's results. */
async function compare(group, urls) {
  const title = `${group}, ${new URL(urls[0]).protocol}//`;
  const [expected, actual] = await Promise.all(urls.map((url) => runSuites(group, url)));
  console.log(countsTable(title, expected, actual));

  expect(expected.some(({ outcome }) => outcome === 'passed')).toBe(true);
  expect(shortfalls(expected, actual)).toEqual([]);
  return expected;
}

test.each([...OPERATIONS, 'Symlinks', 'Shell'])('%s over hdfs://', async (group) => {
  const onHdfs = await compare(group, [hdfs.url, banyan.url]);
  // A test that fails on HDFS judges nothing, and means that the harness is wrong.
  expect(onHdfs.filter(({ outcome }) => outcome === 'failed').map(describeResult)).toEqual([]);
});

// The tests that HDFS's own WebHDFS fails are those that do not apply.
test.each(OPERATIONS)('%s over webhdfs://', async (group) => {
  await compare(group, [hdfs.webUrl, banyan.webUrl]);
});
