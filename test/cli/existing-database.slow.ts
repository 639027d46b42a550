import { cpSync, existsSync, readFileSync } from 'node:fs';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { query, startPostgres } from '../support/postgres.js';
import { writeFile } from './data-writer.js';
import { expectRefusal, fileStatus, makeDirectory, newCluster, occupiedPort } from './fixtures.js';

let postgres;

beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres?.close());

const using = (url: string) => ['--datanodes', '0', '--database', url];

function commandLine(pid: number) {
  return process.platform === 'linux'
    ? readFileSync(`/proc/${pid}/cmdline`, 'utf8')
    : execFileSync('ps', ['-ww', '-o', 'command=', '-p', `${pid}`], { encoding: 'utf8' });
}

/** A stopped cluster that has run on a database of its own. */
async function usedCluster() {
  const url = await postgres.createDatabase();
  const cluster = newCluster({ flags: using(url) });
  await cluster.start();
  await makeDirectory(cluster, '/kept');
  await cluster.stop();
  return { cluster, url };
}

test('--database keeps the namespace there, and shows its password nowhere', async () => {
  const { cluster, url } = await usedCluster();
  expect(await query(url, `SELECT FROM banyan.inodes WHERE name = 'kept'`)).toHaveLength(1);
  expect(existsSync(join(cluster.dataDir, 'postgres'))).toBe(false);

  await cluster.start();
  const status = await cluster.status();
  expect(status.processes.map(({ id }) => id)).toEqual(['supervisor', 'bm1', 'nn1']);
  const commandLines = cluster.pids().map(commandLine);
  const shown = JSON.stringify([status, commandLines, await cluster.stop()]);
  expect(shown).not.toContain(new URL(url).password);
});

test('a data directory refuses every database but its own, and changes none', async () => {
  const { cluster } = await usedCluster();
  const [other, empty] = [(await usedCluster()).url, await postgres.createDatabase()];
  const epochs = await query(other, 'TABLE banyan.namenodes');

  expectRefusal(await cluster.launch(using(other)).finished, /database holds the cluster CID-/);
  expectRefusal(await cluster.launch(using(empty)).finished, 'the database is empty');
  expectRefusal(await cluster.launch([]).finished, 'has no private database');
  expect(await query(other, 'TABLE banyan.namenodes')).toEqual(epochs);
  expect(await query(empty, `SELECT FROM pg_namespace WHERE nspname = 'banyan'`)).toEqual([]);

  await cluster.start();
  expect(await fileStatus(cluster, '/kept')).toBeDefined();
});

test('a new data directory may take over a database only once its cluster has stopped', async () => {
  const { cluster, url } = await usedCluster();
  await cluster.start(['--database', url]);
  await writeFile(await cluster.connect(), '/data', Buffer.from('bytes'));
  const newcomer = newCluster({ flags: ['--database', url] });
  expectRefusal(await newcomer.launch().finished, /running elsewhere.*is missing/);
  expect(newcomer.run.stderr).not.toContain('Started');

  await cluster.stop();
  await newcomer.start();
  expect(await fileStatus(newcomer, '/kept')).toBeDefined();
  expect((await newcomer.stop()).stderr).toMatch(/WARN.*cannot be read from here.*--data-dir/);
  expect(cluster.run.stderr).not.toContain('cannot be read from here');
});

test('a data directory cannot depose its own copy, even an idle one', async () => {
  const { cluster, url } = await usedCluster();
  const copy = newCluster({ flags: using(url) });
  cpSync(cluster.dataDir, copy.dataDir, { recursive: true });
  await copy.start();

  expectRefusal(await cluster.launch().finished, /running elsewhere.*is from epoch/);
  expect(cluster.run.stderr).not.toContain('Started');
  await makeDirectory(copy, '/still-served');
  expect(await copy.process('nn1')).toMatchObject({ restarts: 0 });
  expect((await copy.stop()).stderr).not.toMatch(/WARN|ERROR/);
});

test('a database that cannot be used ends the start with the cause', async () => {
  const url = await postgres.createDatabase();
  const faults = [
    [{ password: 'hunter2' }, 'password authentication failed'],
    [{ pathname: '/absent' }, 'database "absent" does not exist'],
    [{ port: await occupiedPort() }, 'Cannot use the database'],
  ];
  for (const [change, cause] of faults) {
    const wrong = Object.assign(new URL(url), change);
    const result = await newCluster().launch(using(wrong.href)).finished;
    expectRefusal(result, cause);
    expect(result.stderr).not.toContain(wrong.password);
  }
});
