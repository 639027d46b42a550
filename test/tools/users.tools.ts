import { randomBytes } from 'node:crypto';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { FsShell } from '../hadoop/fs-shell.js';
import { settingFlags } from '../hadoop/java.js';
import { startBanyan, startHdfs } from '../suites/contenders.js';
import { runJavaTool, runPython } from './programs.js';

const MOUNTS = {
  '/trip/from': 'nn2',
  '/trip/to': 'nn3',
  '/copy/shared': 'nn2',
  '/copy/shared/deep': 'nn3',
  '/warehouse/sales/_temporary': 'nn2',
  '/warehouse/sales/region=1': 'nn3',
};
const BYTES = randomBytes(2_500_001);

let scratch;
let hdfs;
let banyan;

beforeAll(async () => {
  scratch = await mkdtemp(join(tmpdir(), 'banyan-tools-'));
  hdfs = await startHdfs();
  banyan = await startBanyan(MOUNTS);
});
afterAll(async () => {
  await Promise.all([hdfs?.stop(), banyan?.stop()]);
  await rm(scratch, { recursive: true, force: true });
});

describe('a round trip', () => {
  /** Returns what the client printed, which is the same for both clusters. */
  async function roundTrip(client, urls = [hdfs.url, banyan.url]) {
    const input = join(scratch, 'input');
    await writeFile(input, BYTES);
    const [expected, actual] = await Promise.all(
      urls.map(async (url) => {
        const output = join(await mkdtemp(join(scratch, 'trip-')), 'output');
        const printed = await client([url, input, output]);
        expect((await readFile(output)).equals(BYTES)).toBe(true);
        return printed;
      }),
    );
    expect(actual).toBe(expected);
    expect(actual).toContain(`naïve 100% ${BYTES.length}`);
    expect(actual).toMatch(/^absent$/m);
    return actual;
  }

  test.each(['2.10.2', '3.3.6', '3.5.0'])("from Hadoop %s's Java client", async (version) => {
    const tool = { profile: `hadoop-${version}`, sources: 'java-client', mainClass: 'RoundTrip' };
    expect(await roundTrip((args) => runJavaTool(tool, args))).toContain(`version ${version}\n`);
  });

  test("from Python's hdfs-native", async () => {
    await roundTrip((args) => runPython('native_round_trip.py', args));
  });

  test.each(['hdfs', 'fsspec'])("from Python's %s, over WebHDFS", async (library) => {
    const client = (args) => runPython(`${library}_round_trip.py`, args);
    await roundTrip(client, [hdfs.webUrl, banyan.webUrl]);
  });
});

describe('DistCp from HDFS', () => {
  const FILES = ['/copy/empty', '/copy/shared/naïve 100%', '/copy/shared/deep/blocks'];
  let source;
  let target;

  beforeAll(async () => {
    source = await FsShell.start(hdfs.url, { settings: { 'dfs.replication': 2 } });
    target = await FsShell.start(banyan.url);
  });
  afterAll(() => Promise.all([source?.stop(), target?.stop()]));

  async function plantTree() {
    const [empty, small, large] = FILES;
    await source.ok(['-mkdir', '-p', '/copy/shared/deep', '/copy/bare']);
    await source.ok(['-touchz', empty]);
    await source.ok(['-put', '-', small], { input: 'one', settings: { 'dfs.replication': 1 } });
    await source.ok(['-put', '-', large], { input: BYTES, settings: { 'dfs.blocksize': '1m' } });
    await source.ok(['-chown', '-R', 'etl:analysts', '/copy/shared']);
    await source.ok(['-chmod', '1770', '/copy/bare']);
    await source.ok(['-setfacl', '-m', 'default:group:audit:r-x', '/copy/shared/deep']);
    await source.ok(['-setfacl', '-m', 'user:web:rw-', small]);
    await source.ok(['-setfattr', '-n', 'user.origin', '-v', 'sensor', large]);
    await source.ok(['-setfattr', '-n', 'user.kept', '-v', '0x00ff', '/copy/shared']);
    await source.ok(['-touch', '-m', '-t', '20200102:030405', large]);
  }

  async function distCp() {
    const settings = settingFlags({
      'hadoop.tmp.dir': scratch,
      'mapreduce.jobtracker.staging.root.dir': join(scratch, 'staging'),
      'mapreduce.client.completion.pollinterval': 100,
    });
    const tool = { profile: 'distcp', sources: 'distcp', mainClass: 'CountedDistCp' };
    const trees = [hdfs, banyan].map(({ url }) => `${url}/copy`);
    return JSON.parse(await runJavaTool(tool, [...settings, '-update', '-prbugpcaxt', ...trees]));
  }

  async function describeTree(shell) {
    const paths = (await shell.ok(['-ls', '-C', '-R', '/copy'])).trim().split('\n');
    return {
      paths,
      statuses: await shell.ok(['-stat', '%n %F %a %u %g %b %r %o %Y', ...paths]),
      acls: await shell.ok(['-getfacl', '-R', '/copy']),
      attributes: await shell.ok(['-getfattr', '-R', '-d', '-e', 'hex', '/copy']),
      checksums: await shell.ok(['-checksum', ...FILES]),
    };
  }

  test('preserves attributes, and later runs copy only what has changed', async () => {
    await plantTree();

    expect(await distCp()).toMatchObject({ COPY: 3, SKIP: 0, BYTESCOPIED: BYTES.length + 3 });
    expect(await describeTree(target)).toEqual(await describeTree(source));
    expect((await target.run(['-cat', FILES[2]])).stdoutBytes.equals(BYTES)).toBe(true);

    expect(await distCp()).toMatchObject({ COPY: 0, SKIP: 3, BYTESCOPIED: 0 });

    await source.ok(['-appendToFile', '-', FILES[1]], { input: 'two' });
    expect(await distCp()).toMatchObject({ COPY: 1, SKIP: 2, BYTESCOPIED: 6 });
    expect(await describeTree(target)).toEqual(await describeTree(source));
  });
});

test('Spark writes, overwrites and reads a partitioned Parquet table', async () => {
  const properties = {
    'spark.hadoop.fs.defaultFS': banyan.url,
    'spark.hadoop.dfs.replication': 2,
    'spark.sql.warehouse.dir': `${banyan.url}/warehouse`,
    'spark.sql.shuffle.partitions': 2,
    'spark.local.dir': scratch,
    'spark.driver.host': '127.0.0.1',
    'spark.driver.bindAddress': '127.0.0.1',
    'spark.ui.enabled': false,
    'java.io.tmpdir': scratch,
  };
  const jvmFlags = [
    '-Xmx1g',
    '--add-opens=java.base/sun.nio.ch=ALL-UNNAMED',
    '--add-opens=java.base/java.lang.invoke=ALL-UNNAMED',
    ...Object.entries(properties).map(([key, value]) => `-D${key}=${value}`),
  ];
  const totals = `SELECT region, count(*) AS n, sum(id) AS sum
    FROM parquet.\`/warehouse/sales\` GROUP BY region ORDER BY region`;
  const statements = [
    `CREATE TABLE sales USING parquet PARTITIONED BY (region)
      AS SELECT id, id % 3 AS region FROM range(3000)`,
    totals,
    'INSERT OVERWRITE sales SELECT id, id % 2 FROM range(200)',
    totals,
    // This mode stages beside the partitions, and so on another NameNode than region 1.
    'SET spark.sql.sources.partitionOverwriteMode=dynamic',
    'INSERT OVERWRITE sales SELECT id, 1 FROM range(10)',
    totals,
  ];
  const tool = { profile: 'spark', sources: 'spark', mainClass: 'SparkStatements', jvmFlags };

  const lines = (await runJavaTool(tool, statements)).trim().split('\n');

  const answers = lines.filter((_, index) => statements[index] === totals);
  expect(answers.map((line) => JSON.parse(line))).toEqual([
    [
      { region: 0, n: 1000, sum: 1_498_500 },
      { region: 1, n: 1000, sum: 1_499_500 },
      { region: 2, n: 1000, sum: 1_500_500 },
    ],
    [
      { region: 0, n: 100, sum: 9900 },
      { region: 1, n: 100, sum: 10_000 },
    ],
    [
      { region: 0, n: 100, sum: 9900 },
      { region: 1, n: 10, sum: 45 },
    ],
  ]);
});
