import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { lockDirectory } from '../../src/disk/directory-lock.js';
import { banyan } from '../support/banyan.js';
import { signalAll, stillAlive } from '../support/process-tree.js';
import { PATIENTLY, expectRefusal, fileStatus, makeDirectory } from './fixtures.js';
import { newCluster, runningCluster } from './fixtures.js';

const stopped = (log: string) => [...log.matchAll(/Stopped (\w+)/g)].map(([, id]) => id);
const startedPids = (log: string) => [...log.matchAll(/\(pid (\d+)\)/g)].map(([, pid]) => +pid);

test('every child that dies comes back at its address', async () => {
  const cluster = await runningCluster();
  for (const id of ['postgres', 'bm1', 'dn1', 'nn1']) {
    await makeDirectory(cluster, `/before-${id}`);
    const { pid, address } = await cluster.process(id);
    process.kill(pid, 'SIGKILL');
    await expect
      .poll(() => cluster.process(id), PATIENTLY)
      .toMatchObject({ state: 'running', restarts: 1, address });
    expect(await fileStatus(cluster, `/before-${id}`)).toBeDefined();
  }
});

test('a child that cannot start again is retried, ever more slowly, until it can', async () => {
  const cluster = await runningCluster();
  const directory = join(cluster.dataDir, 'datanodes', 'dn1');
  const { pid } = await cluster.process('dn1');
  await rm(directory, { recursive: true });
  await writeFile(directory, 'in the way');
  process.kill(pid, 'SIGKILL');
  await cluster.run.printed(/Cannot start dn1.*in 200 ms[^]*Cannot start dn1.*in 400 ms/);
  await rm(directory);
  await expect.poll(() => cluster.process('dn1'), PATIENTLY).toMatchObject({ state: 'running' });
});

test('a child that fails at the first start ends it, and nothing is left running', async () => {
  const cluster = newCluster({ flags: ['--datanodes', '2'] });
  await mkdir(join(cluster.dataDir, 'datanodes'));
  await writeFile(join(cluster.dataDir, 'datanodes', 'dn2'), 'in the way');
  const result = await cluster.launch().finished;
  expectRefusal(result, /Cannot start dn2: .*datanodes\/dn2/);
  expect(startedPids(result.stderr)).not.toEqual([]);
  expect(stillAlive(startedPids(result.stderr))).toEqual([]);
});

test.each([
  ['SIGINT', 'its process group', -1],
  ['SIGTERM', 'the supervisor', 1],
])('%s to %s, even twice, stops the processes in order', async (signal, _, sign) => {
  const cluster = await runningCluster({ flags: ['-D', 'banyan.flush.interval=1h'] });
  await makeDirectory(cluster, '/unflushed');
  const pids = cluster.pids();
  process.kill(sign * pids[0], signal);
  await cluster.run.printed(/Stopped nn1/);
  signalAll([pids[0]], signal);

  const { exitCode, stderr } = await cluster.run.finished;
  expect(stopped(stderr)).toEqual(['nn1', 'dn1', 'bm1', 'postgres']);
  expect(exitCode).toBe(0);
  await expect.poll(() => stillAlive(pids), PATIENTLY).toEqual([]);

  // Only a flush can have saved the change from this.
  await rm(join(cluster.dataDir, 'namenodes'), { recursive: true });
  await cluster.start();
  expect(await fileStatus(cluster, '/unflushed')).toBeDefined();
});

test('a signal during the start stops what has started', async () => {
  const cluster = newCluster();
  await cluster.launch().printed(/Started postgres/);
  const { exitCode, stderr } = await cluster.stop();
  expect(exitCode).toBe(0);
  expect(stillAlive(startedPids(stderr))).toEqual([]);
});

test('a start works after a kill in the middle of creating the database', async () => {
  const cluster = newCluster({ flags: ['--datanodes', '0'] });
  const postgres = join(cluster.dataDir, 'postgres');
  const begun = (name) => existsSync(join(postgres, name, 'PG_VERSION'));
  cluster.launch();
  await expect
    .poll(() => existsSync(postgres) && readdirSync(postgres).some(begun), PATIENTLY)
    .toBe(true);
  cluster.run.child.kill('SIGKILL');
  await cluster.run.finished;
  await cluster.start();
  expect(await fileStatus(cluster, '/')).toBeDefined();
});

test('no process outlives a killed supervisor, and status says so', async () => {
  const cluster = await runningCluster();
  const pids = cluster.pids();
  cluster.run.child.kill('SIGKILL');
  await expect.poll(() => stillAlive(pids), PATIENTLY).toEqual([]);
  expectRefusal(await banyan(['status', '--data-dir', cluster.dataDir]), 'No cluster is running');
});

test('a start straight after a killed supervisor ends the children that hang on', async () => {
  const cluster = await runningCluster();
  await makeDirectory(cluster, '/kept');
  const pids = cluster.pids();
  const hung = (await cluster.status()).processes.slice(1).map(({ pid }) => pid);
  onTestFinished(() => signalAll(stillAlive(hung), 'SIGKILL'));
  signalAll(hung, 'SIGSTOP');
  cluster.run.child.kill('SIGKILL');
  await expect.poll(() => cluster.run.isRunning, PATIENTLY).toBe(false);

  await cluster.start();
  expect(await fileStatus(cluster, '/kept')).toBeDefined();
  expect(stillAlive(pids)).toEqual([]);
});

test('the cluster carries on when its log can no longer be written', async () => {
  const cluster = await runningCluster({ flags: ['--datanodes', '0'] });
  cluster.run.child.stderr.destroy();
  process.kill((await cluster.process('postgres')).pid, 'SIGKILL');
  await expect
    .poll(() => cluster.process('postgres'), PATIENTLY)
    .toMatchObject({ state: 'running', restarts: 1 });
  await makeDirectory(cluster, '/unlogged');
  expect(await cluster.process('nn1')).toMatchObject({ restarts: 0 });
  expect(await cluster.stop()).toMatchObject({ exitCode: 0 });
});

test('leave to lose the log holds for the start, and not for a later restart', async () => {
  const flags = ['--datanodes', '0', '-D', 'banyan.log.accept-loss=true'];
  const cluster = await runningCluster({ flags });
  const { pid } = await cluster.process('nn1');
  await rm(join(cluster.dataDir, 'namenodes', 'nn1'), { recursive: true, maxRetries: 5 });
  process.kill(pid, 'SIGKILL');
  const [outcome] = await cluster.run.printed(/Cannot start nn1.*is missing|Going on/);
  expect(outcome).toContain('Cannot start nn1');
});

test("a start waits for a killed run's locks and port to come free", async () => {
  const cluster = await runningCluster();
  await cluster.kill();
  const paths = ['.', 'namenodes/nn1', 'datanodes/dn1'];
  const take = (path) => vi.waitFor(() => lockDirectory(join(cluster.dataDir, path)), PATIENTLY);
  const locks = await Promise.all(paths.map(take));
  const port = createServer().listen(cluster.address);
  await once(port, 'listening');
  const releaseInTurn = async () => {
    for (const release of [...locks.map((lock) => lock.release), () => port.close()]) {
      await sleep(500);
      release();
    }
  };
  await Promise.all([cluster.start(), releaseInTurn()]);
  expect(await fileStatus(cluster, '/')).toBeDefined();
});
