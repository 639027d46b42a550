/** What a dead run leaves, such as a port, a process id or a marker, may now be someone else's. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readClusterStatus } from '../../src/cli/cluster-access.js';
import { DataDirectory } from '../../src/cli/data-directory.js';
import { PrivatePostgres } from '../../src/cli/postgres/private-postgres.js';
import { endSurvivors, markerArgument } from '../../src/cli/processes/survivors.js';
import { Database } from '../../src/dbschema/database.js';
import { listen } from '../../src/protocol/address.js';
import { stillAlive } from '../support/process-tree.js';
import { scratchDirectory } from './fixtures.js';

const silent = { info() {}, warn() {}, error() {} };

/** Answers whatever it hears with `reply`, and hangs up. */
async function stranger(port: number, reply: Buffer) {
  const heard = [];
  const server = createServer((socket) => {
    socket.on('error', () => undefined).on('data', (data) => heard.push(data.toString()));
    socket.once('data', () => socket.end(reply));
  });
  const address = await listen(server, { host: '127.0.0.1', port });
  const close = () => new Promise((resolve) => server.close(resolve));
  onTestFinished(async () => void (await close()));
  return { heard, close, port: address.port };
}

test.each(['has gone to another process', "is another user's"])(
  "the secret is not sent if the supervisor's id %s",
  async (fate) => {
    const directory = new DataDirectory(await scratchDirectory());
    const { heard, port } = await stranger(0, Buffer.alloc(0));
    await directory.readOrCreateSecret();
    await directory.writeSupervisor({ pid: process.pid, url: `http://127.0.0.1:${port}` });
    if (fate === "is another user's") {
      onTestFinished((await directory.claim()).release);
      const kill = vi.spyOn(process, 'kill').mockImplementationOnce(() => {
        throw Object.assign(new Error('kill EPERM'), { code: 'EPERM' });
      });
      onTestFinished(() => kill.mockRestore());
    }
    await expect(readClusterStatus({ dataDir: directory.path })).rejects.toThrow('No cluster');
    expect(heard).toEqual([]);
  },
);

test("a stranger on the private database's port gets neither password nor statement", async () => {
  const server = await PrivatePostgres.prepare(await scratchDirectory(), silent);
  const database = new Database(server.url(), silent);
  onTestFinished(() => database.close());
  const ready = '5a0000000549';
  const replies = {
    clearText: '520000000800000003',
    md5: '520000000c0000000501020304',
    noPassword: `520000000800000000${ready}`,
    ready,
  };
  for (const [name, hex] of Object.entries(replies)) {
    const { heard, close } = await stranger(server.address.port, Buffer.from(hex, 'hex'));
    await expect(database.query('SELECT'), name).rejects.toThrow('did not authenticate by SCRAM');
    await close();
    expect(heard, name).toEqual([expect.stringContaining('application_name')]);
  }
});

async function startMarked(command: string, args: string[], options = {}) {
  const child = spawn(command, args, { cwd: '/', ...options });
  onTestFinished(() => void child.kill());
  await once(child, 'spawn');
  return child.pid;
}

test('only our own programs are ended for having the marker', async () => {
  const directory = await scratchDirectory();
  const marker = markerArgument(directory);
  const grep = await startMarked('grep', ['--', marker]);
  const ours = await startMarked(process.execPath, ['-e', 'process.stdin.resume()', '--', marker]);
  await endSurvivors(directory, silent);
  await expect.poll(() => stillAlive([grep, ours]), { timeout: 30_000 }).toEqual([grep]);
});

test.runIf(process.geteuid() === 0)("root spares another account's marked process", async () => {
  const directory = await scratchDirectory();
  const account = { uid: 65534, gid: 65534, argv0: 'node' };
  const other = await startMarked('grep', ['--', markerArgument(directory)], account);
  await endSurvivors(directory, silent);
  expect(stillAlive([other])).toEqual([other]);
});
