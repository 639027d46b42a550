/** The SDK on a cluster of three NameNodes. */
import { finished } from 'node:stream/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { DataDirectory } from '../../src/cli/data-directory.js';
import { greet } from '../../src/cluster/greeting.js';
import { formatAddress } from '../../src/protocol/address.js';
import { PeerProtocol } from '../../src/protocol/banyan/peer-protocol.js';
import { RpcClient } from '../../src/protocol/rpc/client.js';
import type { TestCluster } from '../support/cluster.js';
import { signalAll } from '../support/process-tree.js';
import { Random, seedFor } from '../support/random.js';
import {
  attributesBelow,
  BLOCK_SIZE,
  bytesFrom,
  collect,
  connectForTest,
  expectBytes,
  failure,
  workspace,
  write,
} from './fixtures.js';

const NAMENODES = ['nn1', 'nn2', 'nn3'];
const WATCH = { routing: 'watch' };

export function describeWatchMode(cluster: () => TestCluster) {
  const random = new Random(seedFor('watch mode'));

  /** Gives a function that changes the mount table. */
  async function mountChanger() {
    const [host, port] = (await cluster().process('nn1')).address.split(':');
    const address = { host, port: Number(port) };
    const client = await RpcClient.connect({ address, protocol: PeerProtocol.name, user: 'test' });
    onTestFinished(() => client.close());
    await greet(client, 'nn1', await new DataDirectory(cluster().dataDir).readSecret());
    return (action: string, path: string, namenode?: string) =>
      client.call(PeerProtocol.methods.changeMounts, { action, path, namenode });
  }

  /** Gives a function that lists the calls of some work, each with the process that it went to. */
  function callRecorder() {
    const spy = vi.spyOn(RpcClient.prototype, 'call');
    onTestFinished(() => spy.mockRestore());
    return async (work: () => Promise<unknown>) => {
      const { processes } = await cluster().status();
      const idOf = ({ options }) =>
        processes.find(({ address }) => address === formatAddress(options.address))?.id;
      spy.mockClear();
      await work();
      const calls = spy.mock.calls.map(
        ([{ name }], index) => `${name} ${idOf(spy.mock.contexts[index])}`,
      );
      return calls.filter((call) => !/^(getRoutes|renewLease) /.test(call));
    };
  }

  describe('in watch mode', () => {
    test('calls go straight to the owner, wherever its mount moves', async () => {
      const { fs, root } = await workspace(cluster().url, WATCH);
      const [mount, callsOf] = [await mountChanger(), callRecorder()];
      await fs.mkdir(`${root}/a/b`, { recursive: true });
      const owners = async () => {
        const calls = await callsOf(() =>
          Promise.all([root, `${root}/a`, `${root}/a/b`].map((path) => fs.stat(path))),
        );
        return calls.map((call) => call.split(' ')[1]);
      };

      await mount('add', `${root}/a`, 'nn2');
      await mount('add', `${root}/a/b`, 'nn3');
      await expect.poll(owners).toEqual(['nn1', 'nn2', 'nn3']);
      await mount('move', `${root}/a/b`, 'nn1');
      await expect.poll(owners).toEqual(['nn1', 'nn2', 'nn1']);
      await mount('remove', `${root}/a/b`);
      await expect.poll(owners).toEqual(['nn1', 'nn2', 'nn2']);

      // The proxy is then not needed for anything.
      const { pid } = await cluster().process('proxy1');
      const calls = await callsOf(async () => {
        signalAll([pid], 'SIGSTOP');
        await fs.writeFile(`${root}/a/f`, 'direct').finally(() => signalAll([pid], 'SIGCONT'));
      });
      expect(calls).toEqual(['create nn2', 'addBlock nn2', 'complete nn2']);
    });

    test('a recursive change across mounts is one call, which does all or nothing', async () => {
      const { fs: admin, root } = await workspace(cluster().url, WATCH);
      const fs = await connectForTest(cluster().url, { ...WATCH, user: 'alice' });
      const [mount, callsOf] = [await mountChanger(), callRecorder()];
      await fs.mkdir(`${root}/a/b`, { recursive: true });
      await mount('add', `${root}/a/b`, 'nn3');
      await fs.writeFile(`${root}/a/b/f`, '');

      const calls = await callsOf(() => fs.chmod(`${root}/a`, 'go=X', { recursive: true }));
      expect(calls).toEqual([expect.stringMatching(/^setTreeAttributes /)]);
      await admin.chown(`${root}/a/b/f`, 'bob', null);
      expect(await failure(fs.chmod(`${root}/a`, 0o777, { recursive: true }))).toMatchObject({
        code: 'EACCES',
      });
      expect(await attributesBelow(admin, root)).toEqual([
        'a 711 alice supergroup',
        'a/b 711 alice supergroup',
        'a/b/f 600 bob supergroup',
      ]);
    });

    test('files are written, moved and read while the mounts move', async () => {
      const { fs, root } = await workspace(cluster().url, WATCH);
      const mount = await mountChanger();
      const directories = [`${root}/a`, `${root}/a/b`, `${root}/c`];
      for (const [index, directory] of directories.entries()) {
        await fs.mkdir(directory);
        await mount('add', directory, NAMENODES[index]);
      }
      const content = bytesFrom(random, BLOCK_SIZE + 1000);
      const made = [];
      let isMoving = true;

      async function work(name: string, random: Random) {
        for (let round = 0; isMoving; round++) {
          const [from, to] = ['draft', 'file'].map(
            (kind) => `${random.pick(directories)}/${kind}-${name}${round}`,
          );
          const stream = fs.createWriteStream(from, { flags: 'wx', replication: 1 });
          await write(stream, content.subarray(0, 2 ** 17));
          await fs.rename(from, to, { overwrite: false });
          await finished(stream.end(content.subarray(2 ** 17)));
          expectBytes(await fs.readFile(to), content, to);
          made.push(to);
        }
      }
      async function move(random: Random) {
        const owners = [0, 1, 2];
        for (let moves = 0; moves < 10 || made.length < 10; moves++) {
          const index = random.below(directories.length);
          owners[index] = (owners[index] + 1 + random.below(2)) % NAMENODES.length;
          await mount('move', directories[index], NAMENODES[owners[index]]);
        }
      }
      const tasks = [move(random.fork()), work('x', random.fork()), work('y', random.fork())];
      await Promise.race(tasks).finally(() => (isMoving = false));
      await Promise.all(tasks);

      const entries = await collect(await fs.opendir(root, { recursive: true }));
      expect(entries.map(({ path }) => path).sort()).toEqual([...directories, ...made].sort());
    });

    test('a change that is waiting when its NameNode dies takes effect once', async () => {
      const { fs, root } = await workspace(cluster().url, WATCH);
      const [mount, callsOf] = [await mountChanger(), callRecorder()];
      await fs.mkdir(`${root}/a`);
      await mount('add', `${root}/a`, 'nn2');
      await fs.writeFile(`${root}/a/f`, 'kept');
      await expect.poll(() => callsOf(() => fs.stat(`${root}/a`))).toEqual(['getFileInfo nn2']);

      const { pid } = await cluster().process('nn2');
      const calls = await callsOf(() => {
        signalAll([pid], 'SIGSTOP');
        const renaming = fs.rename(`${root}/a/f`, `${root}/a/g`);
        setImmediate(() => signalAll([pid], 'SIGKILL'));
        return renaming;
      });
      expect(calls[0]).toBe('rename2 nn2');
      expect(calls.length).toBeGreaterThan(1);
      expect(await fs.readdir(`${root}/a`)).toEqual(['g']);

      // Its successor has a new address, which the client learns.
      await expect.poll(async () => (await cluster().process('nn2')).state).toBe('running');
      await (
        await mountChanger()
      )('add', `${root}/later`, 'nn2');
      await expect
        .poll(() => callsOf(() => fs.mkdir(`${root}/later`, { recursive: true })))
        .toEqual(['mkdirs nn2']);
    });
  });
}
