/** What the SDK does when replicas, DataNodes and connections fail. It needs three DataNodes. */
import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { finished } from 'node:stream/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { connect } from '../../src/client/index.js';
import { exception } from '../../src/protocol/exceptions.js';
import { occupiedPort } from '../cli/fixtures.js';
import type { TestCluster } from '../support/cluster.js';
import { HdfsCalls } from '../support/hdfs-calls.js';
import { signalAll, stillAlive } from '../support/process-tree.js';
import { Random, seedFor } from '../support/random.js';
import {
  BLOCK_SIZE,
  bytesFrom,
  collect,
  connectForTest,
  expectBytes,
  failure,
  workspace,
  write,
} from './fixtures.js';
import { startTap } from './tap.js';

function filesBelow(directory: string) {
  return readdirSync(directory, { withFileTypes: true }).flatMap((entry) => {
    const path = join(directory, entry.name);
    if (!entry.isDirectory()) return [path];
    return entry.name === 'postgres' ? [] : filesBelow(path);
  });
}

/** For each block of a file, the paths of its replicas. */
export async function replicasOf(cluster: TestCluster, src: string) {
  const { locations } = await new HdfsCalls(await cluster.connect()).call('getBlockLocations', {
    src,
  });
  const files = filesBelow(cluster.dataDir);
  return locations.blocks.map(({ b }) =>
    files.filter((path) => path.endsWith(`/blk_${b.blockId}`)),
  );
}

export function flipByte(path: string, offset: number) {
  const bytes = readFileSync(path);
  bytes[offset] ^= 1;
  writeFileSync(path, bytes);
}

export function describeFaults(cluster: () => TestCluster) {
  const random = new Random(seedFor('faults'));

  describe('a reader', () => {
    test('pieces a file together from damaged replicas', async () => {
      const { fs, root } = await workspace(cluster().url);
      const content = bytesFrom(random, 2 * BLOCK_SIZE);
      await fs.writeFile(`${root}/f`, content);
      const [first, second] = await replicasOf(cluster(), `${root}/f`);
      expect([first.length, second.length]).toEqual([3, 3]);
      // No replica of either block is whole.
      for (const [index, offset] of [5, 100_000, BLOCK_SIZE - 1].entries())
        flipByte(first[index], offset);
      rmSync(second[0]);
      truncateSync(second[1], 700_000);
      flipByte(second[2], 3);
      expectBytes(await fs.readFile(`${root}/f`), content);
    });

    test('reports a damaged replica', async () => {
      const content = bytesFrom(random, 1000);
      // Sorted, so that the replica that it tries first is known.
      const tap = await startTap(cluster().url, (_, { locations }) => {
        locations?.blocks[0].locs.sort((left, right) => left.id.xferPort - right.id.xferPort);
      });
      const { fs, root } = await workspace(tap.url);
      await fs.writeFile(`${root}/f`, content);
      const ports = await Promise.all(
        ['dn1', 'dn2', 'dn3'].map(async (id) => {
          return { id, port: Number((await cluster().process(id)).address.split(':')[1]) };
        }),
      );
      const [first] = ports.sort((left, right) => left.port - right.port);
      const [paths] = await replicasOf(cluster(), `${root}/f`);
      flipByte(
        paths.find((path) => path.includes(`/${first.id}/`)),
        9,
      );

      expectBytes(await fs.readFile(`${root}/f`), content);
      const [{ request }] = tap.callsOf('reportBadBlocks');
      expect(request.blocks[0].locs.map(({ id }) => id.xferPort)).toEqual([first.port]);
    });

    test('gives no wrong byte when every replica is damaged', async () => {
      const { fs, root } = await workspace(cluster().url);
      const content = bytesFrom(random, BLOCK_SIZE + 1000);
      await fs.writeFile(`${root}/f`, content);
      for (const path of (await replicasOf(cluster(), `${root}/f`))[1]) flipByte(path, 9);

      const chunks = [];
      const stream = fs.createReadStream(`${root}/f`).on('data', (chunk) => chunks.push(chunk));
      const error = await failure(finished(stream));
      expect(error.code).toBe('EIO');
      expect(error.reason.match(/checksum does not match/g)).toHaveLength(3);
      expectBytes(Buffer.concat(chunks), content.subarray(0, BLOCK_SIZE));
    });

    test('reads no further than it is asked, and never goes on in a newer file', async () => {
      const { fs, root } = await workspace(cluster().url);
      await fs.writeFile(`${root}/f`, Buffer.alloc(2 * BLOCK_SIZE, 'old'));
      const stream = fs.createReadStream(`${root}/f`);
      await once(stream, 'readable');
      for (const path of (await replicasOf(cluster(), `${root}/f`))[1]) rmSync(path);
      await fs.writeFile(`${root}/f`, Buffer.alloc(2 * BLOCK_SIZE, 'new'));

      expect(stream.readableLength).toBeLessThan(BLOCK_SIZE);
      expect(await failure(collect(stream))).toMatchObject({ code: 'ESTALE' });
    });
  });

  describe('a writer', () => {
    /** The NameNode's replies give the chosen DataNodes a port whose server hangs up. */
    async function tapWithDeadNodes(isDead: (uuid: string, position: number) => boolean) {
      const port = Number(await occupiedPort());
      return startTap(cluster().url, ({ method }, response) => {
        if (method !== 'addBlock') return;
        for (const [position, { id }] of response.block.locs.entries()) {
          if (isDead(id.datanodeUuid, position)) id.xferPort = port;
        }
      });
    }

    test.each([0, 2])(
      'leaves out a DataNode that fails at place %i of a new pipeline',
      async (place) => {
        let dead;
        const tap = await tapWithDeadNodes((uuid, position) => {
          if (position === place) dead ??= uuid;
          return uuid === dead;
        });
        const { fs, root } = await workspace(tap.url);
        const content = bytesFrom(random, BLOCK_SIZE + 1);
        await fs.writeFile(`${root}/f`, content);

        const excluded = tap
          .callsOf('addBlock')
          .map(({ request }) => request.excludeNodes.map(({ id }) => id.datanodeUuid));
        expect(excluded).toEqual([[], [dead], [dead]]);
        expect((await replicasOf(cluster(), `${root}/f`)).map((paths) => paths.length)).toEqual([
          2, 2,
        ]);
        expectBytes(await fs.readFile(`${root}/f`), content);
      },
    );

    test('names each DataNode when none takes a block', async () => {
      const { fs, root } = await workspace((await tapWithDeadNodes(() => true)).url);
      const error = await failure(fs.writeFile(`${root}/f`, 'x'));
      expect(error).toMatchObject({ code: 'EIO', exception: 'java.io.IOException' });
      expect(error.reason.match(/Cannot reach/g)).toHaveLength(3);
    });

    test('renews its lease, and lets an abandoned file lapse', async () => {
      const tap = await startTap(cluster().url);
      const { fs, root } = await workspace(tap.url);
      vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
      onTestFinished(() => void vi.useRealTimers());
      const [kept, abandoned] = ['kept', 'abandoned'].map((name) =>
        fs.createWriteStream(`${root}/${name}`),
      );
      const half = bytesFrom(random, 2 ** 18);
      await Promise.all([write(kept, half), write(abandoned, 'x')]);
      await once(abandoned.destroy(), 'close');
      const later = fs.createWriteStream(`${root}/later`);
      await write(later, 'x');
      const [first, , second] = tap.callsOf('create').map(({ request }) => request.clientName);
      async function renewalsInOneTurn() {
        // Each reply shows that the calls before it have passed the tap.
        await fs.stat(root);
        tap.calls.length = 0;
        await vi.advanceTimersByTimeAsync(20_000);
        await fs.stat(root);
        return tap.callsOf('renewLease').map(({ request }) => request.clientName);
      }

      expect(await renewalsInOneTurn()).toEqual([first, second]);
      await finished(kept.end(half));
      expectBytes(await fs.readFile(`${root}/kept`), Buffer.concat([half, half]));
      await expect.poll(renewalsInOneTurn).toEqual([second]);
      await finished(later.end());
      expect(await renewalsInOneTurn()).toEqual([]);
    });
  });

  describe('a call', () => {
    test('is made again while the server asks for patience', async () => {
      const tap = await startTap(cluster().url, ({ method, retryCount }) => {
        return method === 'getFileInfo' && retryCount < 2 ? exception('Retriable', 'busy') : 'pass';
      });
      const fs = await connectForTest(tap.url);
      expect((await fs.stat('/')).isDirectory()).toBe(true);
      expect(tap.callsOf('getFileInfo').map(({ retryCount }) => retryCount)).toEqual([0, 1, 2]);
    });

    test('gives up in time, and says that its outcome is unknown', async () => {
      const tap = await startTap(cluster().url, ({ method }) =>
        method === 'mkdirs' ? 'cut' : 'pass',
      );
      const { root } = await workspace(cluster().url);
      const fs = await connectForTest(tap.url);
      vi.useFakeTimers({ toFake: ['Date'] });
      onTestFinished(() => void vi.useRealTimers());
      const outcome = failure(fs.mkdir(`${root}/d`, { recursive: true }));
      await expect.poll(() => tap.callsOf('mkdirs').length).toBeGreaterThan(2);
      vi.setSystemTime(Date.now() + 120_000);
      expect(await outcome).toMatchObject({
        code: 'ETIMEDOUT',
        reason: expect.stringContaining('may or may not'),
      });
    });

    test('removes a symbolic link, and does not follow one', async () => {
      const { fs, root } = await workspace(cluster().url);
      await fs.writeFile(`${root}/f`, 'kept');
      const link = { link: `${root}/l`, target: 'f', dirPerm: { perm: 0 }, createParent: false };
      await new HdfsCalls(await cluster().connect()).call('createSymlink', link);
      expect(await failure(fs.readFile(`${root}/l`))).toMatchObject({ code: 'ENOTSUP' });
      await fs.unlink(`${root}/l`);
      expect(await fs.readdir(root)).toEqual(['f']);
    });

    test('is not made on a wrong address', async () => {
      const tap = await startTap(cluster().url);
      tap.close();
      expect(await failure(connect(tap.url))).toMatchObject({ code: 'ECONNREFUSED' });
      expect(await failure(connect(`hdfs://127.0.0.1:${await occupiedPort()}`))).toMatchObject({
        code: 'EHOSTUNREACH',
      });
      for (const url of [
        '127.0.0.1:8020',
        'http://127.0.0.1',
        `${cluster().url}/path`,
        'hdfs://',
      ]) {
        expect(await failure(connect(url)), url).toMatchObject({ code: 'EINVAL' });
      }
    });

    test('shares its signal with any number of others, without a warning', async () => {
      const { fs, root } = await workspace(cluster().url);
      const warnings = vi.spyOn(process, 'emitWarning');
      onTestFinished(() => warnings.mockRestore());
      const { signal } = new AbortController();
      await fs.writeFile(`${root}/f`, Buffer.alloc(12 * BLOCK_SIZE), { signal, replication: 1 });
      await fs.readFile(`${root}/f`, { signal });
      await Promise.all(
        Array.from({ length: 30 }, () => fs.readFile(`${root}/f`, { signal, end: 0 })),
      );
      expect(warnings.mock.calls).toEqual([]);
    });
  });

  // This comes last, since it leaves the cluster recovering.
  test('when a DataNode dies in mid-block, its writer and its readers go on', async () => {
    const tap = await startTap(cluster().url);
    const { fs, root } = await workspace(tap.url);
    const content = bytesFrom(random, 3 * BLOCK_SIZE);
    await fs.writeFile(`${root}/whole`, content);
    const reading = fs.createReadStream(`${root}/whole`);
    const writing = fs.createWriteStream(`${root}/broken`);
    await Promise.all([once(reading, 'readable'), write(writing, content.subarray(0, 2 ** 18))]);

    const pids = await Promise.all(
      ['dn1', 'dn2'].map(async (id) => (await cluster().process(id)).pid),
    );
    signalAll(pids, 'SIGKILL');
    await expect.poll(() => stillAlive(pids)).toEqual([]);

    await finished(writing.end(content.subarray(2 ** 18)));
    expect(tap.callsOf('updatePipeline')).not.toEqual([]);
    expectBytes(await fs.readFile(`${root}/broken`), content);
    expectBytes(Buffer.concat(await collect(reading)), content);
  });
}
