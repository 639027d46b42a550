import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, readFile, readdir, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { pathFromWithin, programOptions } from '../../src/cli/postgres/account.js';
import { findBinaries } from '../../src/cli/postgres/binaries.js';
import { PrivatePostgres } from '../../src/cli/postgres/private-postgres.js';
import { query } from '../support/postgres.js';
import { processTree, signalAll, stillAlive } from '../support/process-tree.js';
import { PATIENTLY, scratchDirectory } from './fixtures.js';

const silent = { info() {}, warn() {}, error() {} };

async function serve(directory: string) {
  const server = await PrivatePostgres.prepare(directory, silent);
  const run = await server.launch();
  onTestFinished(() => run.stop());
  await run.ready;
  return { ...run, url: server.url() };
}

async function serveOneRow(directory: string) {
  const server = await serve(directory);
  await query(server.url, 'CREATE TABLE kept AS SELECT 7 AS value');
  return server;
}

async function expectRowKept(directory: string) {
  const { url } = await serve(directory);
  expect(await query(url, 'TABLE kept')).toEqual([{ value: 7 }]);
}

test('it is durable, in UTF8 and locale C, and closed to anyone without the password', async () => {
  const directory = await scratchDirectory();
  const { url } = await serve(directory);
  const [settings] = await query(
    url,
    `SELECT current_setting('fsync') AS fsync, current_setting('server_encoding') AS encoding,
            current_setting('listen_addresses') AS listens, datcollate AS locale
       FROM pg_database WHERE datname = current_database()`,
  );
  expect(settings).toEqual({ fsync: 'on', encoding: 'UTF8', listens: '127.0.0.1', locale: 'C' });

  const guess = Object.assign(new URL(url), { password: 'password' });
  await expect(query(guess.href, 'SELECT')).rejects.toMatchObject({ code: '28P01' });
  expect((await stat(join(directory, 'password'))).mode & 0o077).toBe(0);
});

test('it works in a long path with awkward characters, below a closed folder', async () => {
  const closed = await scratchDirectory();
  const directory = join(closed, `données 数据 "it's" $HOME`, ...Array(3).fill('x'.repeat(200)));
  await (await serveOneRow(directory)).stop();
  await expectRowKept(directory);
  expect((await stat(closed)).mode & 0o777).toBe(0o700);
});

test('what an interrupted initdb left is cleared away', async () => {
  const directory = await scratchDirectory();
  await mkdir(join(directory, 'draft-abc123', 'base'), { recursive: true });
  await writeFile(join(directory, 'draft-abc123', 'PG_VERSION'), '18\n');
  await writeFile(join(directory, 'password'), 'half');
  await serveOneRow(directory);
  expect((await readdir(directory)).sort()).toEqual(['data', 'password']);
});

test('after a crash, a stranger who has the old process id is left alone', async () => {
  const directory = await scratchDirectory();
  const crashed = await serveOneRow(directory);
  signalAll(processTree(crashed.pid), 'SIGKILL');
  await crashed.ended;

  // PostgreSQL itself is fooled only by a process of its own account.
  const pidFile = join(directory, 'data', 'postmaster.pid');
  const { uid, gid } = await stat(pidFile);
  const stranger = spawn('sleep', ['120'], process.geteuid() === 0 ? { uid, gid, cwd: '/' } : {});
  onTestFinished(() => void stranger.kill());
  await once(stranger, 'spawn');
  await writeFile(pidFile, (await readFile(pidFile, 'utf8')).replace(/^\d+/, `${stranger.pid}`));

  await expectRowKept(directory);
  expect(stillAlive([stranger.pid])).toEqual([stranger.pid]);
});

test.each([
  ['a hung server', []],
  ['hung backends without their server', [0]],
])('a start clears away %s', async (_, killed) => {
  const directory = await scratchDirectory();
  const pids = processTree((await serveOneRow(directory)).pid);
  onTestFinished(() => signalAll(stillAlive(pids), 'SIGKILL'));
  signalAll(pids, 'SIGSTOP');
  signalAll(
    killed.map((index) => pids[index]),
    'SIGKILL',
  );
  await expectRowKept(directory);
  await expect.poll(() => stillAlive(pids), PATIENTLY).toEqual([]);
});

test('a server that cannot start says why', async () => {
  const directory = await scratchDirectory();
  const server = await PrivatePostgres.prepare(directory, silent);
  await writeFile(join(directory, 'data', 'pg_hba.conf'), 'nonsense\n');
  await expect((await server.launch()).ready).rejects.toThrow(/could not load .*pg_hba.conf/);
});

test('the files of another major version are refused by name', async () => {
  const directory = await scratchDirectory();
  await mkdir(join(directory, 'data'));
  await writeFile(join(directory, 'data', 'PG_VERSION'), '15\n');
  await expect(PrivatePostgres.prepare(directory, silent)).rejects.toThrow(
    /made by PostgreSQL 15, and this Banyan has PostgreSQL 18/,
  );
});

test('a directory that an operator is serving by hand is refused', async () => {
  const directory = await scratchDirectory();
  const server = await PrivatePostgres.prepare(directory, silent);
  const data = join(directory, 'data');
  const flags = ['-D', pathFromWithin(data), '-p', `${server.address.port}`, '-h', '127.0.0.1'];
  const program = join((await findBinaries()).bin, 'postgres');
  const byHand = spawn(program, [...flags, '-k', ''], { ...programOptions(data), stdio: 'ignore' });
  const exited = once(byHand, 'exit');
  onTestFinished(async () => {
    byHand.kill('SIGINT');
    await exited;
  });
  const pidFile = () => readFile(join(data, 'postmaster.pid'), 'utf8');
  await expect.poll(pidFile, PATIENTLY).toContain('ready');

  const refusal = `Banyan did not start (pid ${byHand.pid})`;
  await expect(server.launch()).rejects.toThrow(refusal);
  await expect(PrivatePostgres.prepare(directory, silent)).rejects.toThrow(refusal);
  expect(await pidFile()).toContain('ready');
});
