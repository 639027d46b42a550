/** Hadoop's client and NameNode, with a stock DataNode and shims between them. */
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startHadoopNameNode } from '../hadoop/daemons.js';
import { eventually, startShim, temporaryDirectory } from '../support/block-layer.js';
import { BLOCK_BYTES, startHdfsRig } from './hdfs-rig.js';
import { replicaFiles } from './transfer-client.js';

let rig;
let ask;
beforeAll(async () => {
  const shimSettings = {
    'dfs.datanode.scan.period.hours': '1s',
    'dfs.block.scanner.volume.bytes.per.second': '1g',
  };
  rig = await startHdfsRig({ shimCount: 2, shimSettings });
  ({ ask } = rig);
});
afterAll(() => rig.close());

const allNodes = () => [rig.stock, ...rig.shims];
const portsOf = (list: string) => list.split(',').map(Number);
const nodeAt = (port: number) => allNodes().find(({ address }) => address.port === port);
const lastHolders = async (path: string) => portsOf((await ask('holders', path)).split(' ').at(-1));

async function expectFile(path: string, content: Buffer) {
  const read = Buffer.from(await ask('read', path), 'base64');
  expect(read.length, path).toBe(content.length);
  expect(read.equals(content), path).toBe(true);
}

/** HDFS closes a file at the first report, and would leave the later nodes out of an append. */
async function put(path: string, replication: number, content: Buffer) {
  await ask('create', path, replication);
  await ask('write', path, content);
  await ask('close', path);
  await eventually(async () => expect(await lastHolders(path)).toHaveLength(replication));
}

const awaitClosed = (path: string) =>
  eventually(async () => expect(await ask('isFileClosed', path)).toBe('true'));

/** The block file and the meta file of the node's newest block. */
function newestFiles(node) {
  const finalized = replicaFiles(node).filter((path) => path.includes('finalized'));
  const byName = finalized.sort((one, other) => (basename(one) < basename(other) ? -1 : 1));
  return byName.slice(-2).map((path) => join(node.directory, path));
}

const newestReplica = (node) =>
  newestFiles(node).map((path) => [basename(path), readFileSync(path, 'base64')]);

function expectSameReplicas() {
  return eventually(() => {
    for (const shim of rig.shims) expect(newestReplica(shim)).toEqual(newestReplica(rig.stock));
  });
}

test('appends and truncations leave the same files on both kinds of node', async () => {
  let content = randomBytes(700);
  await put('/grown', 3, content);
  for (const change of [100, 224, 1, -300, 5000, BLOCK_BYTES, -513, -1, 77]) {
    if (change > 0) {
      await ask('append', '/grown');
      for (const size of [change, 3]) {
        const more = randomBytes(size);
        content = Buffer.concat([content, more]);
        await ask('write', '/grown', more);
        await ask('hflush', '/grown');
        await expectFile('/grown', content);
      }
      await ask('close', '/grown');
    } else {
      content = content.subarray(0, change);
      await ask('truncate', '/grown', content.length);
      await awaitClosed('/grown');
    }
    await expectFile('/grown', content);
    await expectSameReplicas();
    await eventually(async () => expect(await lastHolders('/grown')).toHaveLength(3));
  }
});

test('a lease is recovered with every flushed byte, whichever kind of node leads', async () => {
  const leaders = new Set();
  const ledByShims = () =>
    rig.shims.flatMap(({ log }) => log).filter((line) => / leaves /.test(line)).length;
  for (let round = 0; leaders.size < 2; round++) {
    expect(round, 'rounds without a change of leader').toBeLessThan(60);
    const path = `/abandoned-${round}`;
    const content = randomBytes(1000 + round);
    await ask('create', path, 3);
    await ask('write', path, content);
    await ask('hflush', path);
    const before = ledByShims();
    await ask('recoverLease', path);
    await awaitClosed(path);
    leaders.add(ledByShims() > before ? 'shim' : 'stock');

    await expectFile(path, content);
    await expectSameReplicas();
  }
});

test('a truncation under a snapshot copies the block', async () => {
  const content = randomBytes(3000);
  await put('/kept/file', 3, content);
  await ask('snapshot', '/kept', 'before');
  await ask('truncate', '/kept/file', 1234);
  await awaitClosed('/kept/file');

  await expectFile('/kept/file', content.subarray(0, 1234));
  await expectFile('/kept/.snapshot/before/file', content);
  await expectSameReplicas();
});

test('a higher replication is met by copies', async () => {
  const content = randomBytes(6 * BLOCK_BYTES + 99);
  const counts = async () =>
    new Set((await ask('holders', '/copied')).split(' ').map((list) => portsOf(list).length));
  await put('/copied', 1, content);
  await ask('setReplication', '/copied', 3);
  await eventually(async () => expect(await counts()).toEqual(new Set([3])));
  await expectSameReplicas();
  await expectFile('/copied', content);
});

test.each([
  [
    'a flipped byte',
    ([block]) =>
      writeFileSync(
        block,
        readFileSync(block).map((byte, at) => byte ^ +(at === 9)),
      ),
  ],
  ['a short meta file', ([, meta]) => truncateSync(meta, 11)],
  ['no block file', ([block]) => rmSync(block)],
])('the scanner finds a replica with %s, and it is replaced', async (name, damage) => {
  const path = `/${name.replaceAll(' ', '-')}`;
  const content = randomBytes(5000);
  await put(path, 2, content);
  await eventually(async () => expect(await lastHolders(path)).toHaveLength(2));
  const shim = (await lastHolders(path)).map(nodeAt).find((node) => node !== rig.stock);
  const files = newestFiles(shim);
  damage(files);

  await eventually(() => expect(files.filter((file) => existsSync(file))).toEqual([]));
  const others = allNodes().filter((node) => node !== shim);
  expect(new Set((await lastHolders(path)).map(nodeAt))).toEqual(new Set(others));
  expect(newestReplica(others[1])).toEqual(newestReplica(rig.stock));
  await expectFile(path, content);
});

test("Hadoop's client gets file checksums that do not depend on the holder", async () => {
  const content = randomBytes(BLOCK_BYTES + 1300);
  const answers = new Map();
  for (let round = 0; answers.size < 2; round++) {
    expect(round, 'rounds without a file on each kind of node').toBeLessThan(200);
    const path = `/summed-${round}`;
    await put(path, 1, content);
    const onStock = (await ask('holders', path))
      .split(' ')
      .map((port) => nodeAt(Number(port)) === rig.stock);
    if (onStock[0] !== onStock[1]) continue;
    const sums = [];
    for (const mode of ['MD5MD5CRC', 'COMPOSITE_CRC']) {
      for (const length of [700, content.length])
        sums.push(await ask('checksum', path, mode, length));
    }
    answers.set(onStock[0], sums);
  }
  expect(new Set(answers.get(true)).size).toBe(4);
  expect(answers.get(false)).toEqual(answers.get(true));
});

test('a write outlives a shim in its pipeline, which another node replaces', async () => {
  await rig.addShim();
  for (const position of [0, 1, 2]) {
    const content = randomBytes(200_000);
    let path;
    let victim = rig.stock;
    for (let round = 0; victim === rig.stock; round++) {
      expect(round, 'rounds without a shim in that place').toBeLessThan(30);
      path = `/broken-${position}-${round}`;
      await ask('create', path, 3);
      await ask('write', path, content.subarray(0, 70_001));
      await ask('hflush', path);
      victim = nodeAt(portsOf(await ask('pipeline', path))[position]);
    }
    await victim.close();
    await ask('write', path, content.subarray(70_001));
    await ask('hflush', path);
    await expectFile(path, content);
    const pipeline = portsOf(await ask('pipeline', path));
    await ask('close', path);

    expect(pipeline).toHaveLength(3);
    expect(pipeline).not.toContain(victim.address.port);
    for (const port of pipeline) {
      expect(newestReplica(nodeAt(port))).toEqual(newestReplica(rig.stock));
    }
    await victim.start();
    await expectFile(path, content);
  }
});

test('a shim that is not in the hosts file is refused, and says why', async () => {
  const hosts = join(temporaryDirectory(), 'hosts');
  writeFileSync(hosts, '127.0.0.1:1\n');
  const nameNode = await startHadoopNameNode({ settings: { 'dfs.hosts': hosts } });
  onTestFinished(nameNode.stop);

  await expect(startShim(nameNode.address)).rejects.toThrow(/refuses this DataNode.*include-list/);
});
