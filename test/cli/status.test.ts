import { readFile, stat, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { findFileSystem } from '../../src/cli/cluster-access.js';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { banyan } from '../support/banyan.js';
import { startCluster } from '../support/cluster.js';
import { stillAlive } from '../support/process-tree.js';
import { expectRefusal, makeDirectory } from './fixtures.js';

let cluster;

beforeAll(async () => {
  const settings = ['-D', 'dfs.blocksize=2m', '-D', 'mapreduce.job.maps=2'];
  cluster = await startCluster({ flags: ['--datanodes', '2', '--cache-size', '8m', ...settings] });
});
afterAll(() => cluster?.close());

const status = (...flags) => banyan(['status', '--data-dir', cluster.dataDir, ...flags]);

test('start prints one line, and warns only of a setting that has no effect', () => {
  expect(cluster.run.stdout).toBe(`Banyan is ready at ${cluster.url}\n`);
  expect(cluster.run.stderr.match(/(WARN|ERROR).*/g)).toEqual([
    expect.stringContaining('mapreduce.job.maps has no effect'),
  ]);
});

test('settings reach the NameNode, and replication follows the number of DataNodes', async () => {
  const client = await cluster.connect();
  const { serverDefaults } = await client.call(ClientProtocol.methods.getServerDefaults, {});
  expect(serverDefaults).toMatchObject({ blockSize: 2 * 2 ** 20, replication: 2, policyId: 7 });
});

test('--json lists every process with its id and address', async () => {
  const { fileSystem, processes } = JSON.parse((await status('--json')).stdout);
  expect(fileSystem).toBe(cluster.url);
  expect(processes.map(({ role, id }) => `${role} ${id}`)).toEqual([
    'supervisor supervisor',
    'database postgres',
    'blockmanager bm1',
    'datanode dn1',
    'datanode dn2',
    'namenode nn1',
  ]);
  expect(stillAlive(processes.map(({ pid }) => pid))).toHaveLength(6);
  for (const { address } of processes) expect(address).toMatch(/^127\.0\.0\.1:\d+$/);
  expect(processes.at(-1).stats).toMatchObject({ cacheLimitBytes: 8 * 2 ** 20 });
  expect(await findFileSystem({ dataDir: cluster.dataDir })).toEqual(cluster.address);
});

test('the table has a row for each process', async () => {
  const { pid, address } = await cluster.process('dn2');
  expect((await status()).stdout).toMatch(new RegExp(`datanode +dn2 +${pid} +${address} +running`));
});

test('--url works with the secret, which only its owner can read, and not without', async () => {
  const url = `http://${(await cluster.process('supervisor')).address}`;
  const file = join(cluster.dataDir, 'secret');
  expect((await stat(file)).mode & 0o777).toBe(0o600);

  const withSecret = (secret) =>
    banyan(['status', '--url', url], { env: { BANYAN_SECRET: secret } });
  expect((await withSecret(await readFile(file, 'utf8'))).stdout).toContain(cluster.url);
  expect((await banyan(['status', '--url', url, '--secret-file', file])).stdout).toContain('nn1');
  expectRefusal(await withSecret('a guess of some length'), 'refused the secret');
  expect((await fetch(`${url}/api/v1/status`)).status).toBe(401);
});

test('status answers while the NameNode hangs', async () => {
  const { pid } = await cluster.process('nn1');
  process.kill(pid, 'SIGSTOP');
  onTestFinished(() => void process.kill(pid, 'SIGCONT'));
  expect((await status()).stdout).toMatch(/nn1 .* unresponsive/);
});

test('a second start on the directory is refused, and the first carries on', async () => {
  const pids = async () => (await cluster.status()).processes.map(({ pid }) => pid);
  const before = await pids();
  const ports = ['--port', '0', '--http-port', '0'];
  const second = await banyan(['start', '--data-dir', cluster.dataDir, ...ports]);
  expectRefusal(second, `${cluster.dataDir} is in use`);
  await makeDirectory(cluster, '/still-served');
  expect(await pids()).toEqual(before);
});

test('the edit log and the blocks are closed to other users', async () => {
  for (const name of ['namenodes', 'datanodes']) {
    expect((await stat(join(cluster.dataDir, name))).mode & 0o777).toBe(0o700);
  }
});

test('each DataNode leaves a tenth of the disk free, but no more than 4 GiB', async () => {
  const { blocks, bsize } = await statfs(cluster.dataDir);
  const reserve = Math.min(4 * 2 ** 30, Math.floor((blocks * bsize) / 10));
  const { capacity } = await (await cluster.connect()).call(ClientProtocol.methods.getFsStats, {});
  expect(capacity).toBe(2 * (blocks * bsize - reserve));
});

test("bench finds the file system by the admin API's address", async () => {
  const url = `http://${(await cluster.process('supervisor')).address}`;
  const flags = ['--url', url, '--secret-file', join(cluster.dataDir, 'secret')];
  const { stdout } = await banyan(['bench', 'mkdirs', '--files', '10', '--json', ...flags]);
  expect(JSON.parse(stdout)).toMatchObject({ url: cluster.url, results: [{ succeeded: 10 }] });
});
