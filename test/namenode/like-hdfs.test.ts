import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { RpcClient } from '../../src/protocol/rpc/client.js';
import { startHadoopNameNode } from '../hadoop/daemons.js';
import { HdfsCalls, OVERWRITE } from '../support/hdfs-calls.js';
import { Random, seedFor } from '../support/random.js';
import { randomChange, randomPath } from './random-calls.js';
import { SUPERUSER, useNameNodes } from './test-namenode.js';

const namenodes = useNameNodes();

/** `daemon` is an account of the system, with a group of that name. The other has no groups. */
const USERS = [SUPERUSER, 'daemon', 'stranger'];
const LIMITS = { 'dfs.ls.limit': '3', 'dfs.namenode.fs-limits.max-directory-items': '7' };
const RANDOM_CALLS = 6000;
/** HDFS sets this status flag on the root, even where no snapshot is allowed. */
const SNAPSHOTTABLE = 8;

let hadoop;
beforeAll(async () => void (hadoop = await startHadoopNameNode({ settings: LIMITS })));
afterAll(() => hadoop?.stop());

/** Leaves out what differs by nature, and the size of the rest of a listing after its first page. */
function comparable(outcome: unknown) {
  return JSON.stringify(outcome, (key, value) => {
    if (key === 'remainingEntries') return value > 0;
    if (key === 'fileId' || key.startsWith('snapshot')) return undefined;
    if (key === 'flags') return value & ~SNAPSHOTTABLE;
    return key.endsWith('_time') && value > 1e12 ? 'recent' : value;
  });
}

async function startBoth() {
  const server = await namenodes.start({ cacheBytes: 50_000, settings: LIMITS });
  const pairs = new Map();
  for (const user of USERS) {
    const { address } = hadoop;
    const real = new HdfsCalls(
      await RpcClient.connect({ address, protocol: ClientProtocol.name, user }),
    );
    pairs.set(user, [await server.connect(user), real]);
  }
  /** Sends a call to both, and returns the outcome that they agree on. */
  return async (user: string, method: string, request: object) => {
    const [ours, theirs] = await Promise.all(
      pairs.get(user).map((hdfs) => hdfs.outcome(method, request)),
    );
    const call = `${user}: ${method} ${JSON.stringify(request).slice(0, 700)}`;
    expect(JSON.parse(comparable(ours)), call).toEqual(JSON.parse(comparable(theirs)));
    return ours;
  };
}

function randomCall(random: Random) {
  if (random.chance(0.45)) return randomChange(random, '/random', USERS);
  const src = randomPath(random, '/random');
  return random.pick([
    ['getFileInfo', { src }],
    ['getLocatedFileInfo', { src }],
    ['getListing', { src, startAfter: Buffer.from(random.pick(['', '', 'a', 'é'])) }],
    ['getContentSummary', { path: src }],
    ['getBlockLocations', { src }],
    ['isFileClosed', { src }],
    ['getPreferredBlockSize', { filename: src }],
    ['complete', { src, clientName: random.pick(['writer', 'writer', 'other']) }],
    ['fsync', { src }],
    ['append', { src, clientName: random.pick(['writer', 'other']) }],
    [
      'truncate',
      { src, newLength: random.pick([0, 0, 1, -1]), clientName: random.pick(['writer', 'other']) },
    ],
    ['recoverLease', { src }],
    ['concat', { trg: src, srcs: [random.pick([src, randomPath(random, '/random')])] }],
    [
      'setStoragePolicy',
      { src, policyName: random.pick(['COLD', 'all_ssd', 'LAZY_PERSIST', 'none']) },
    ],
    ['unsetStoragePolicy', { src }],
    ['getStoragePolicy', { path: src }],
    ['setTimes', { src, mtime: random.pick([-1, 5000]), atime: -1 }],
  ]);
}

describe('beside a real HDFS NameNode', () => {
  it('gives the same results and exceptions for random calls by several users', async () => {
    const random = new Random(seedFor('like HDFS'));
    const both = await startBoth();
    await both(SUPERUSER, 'mkdirs', { src: '/random', masked: { perm: 0o777 } });
    const seen = new Set();
    for (let count = 0; count < RANDOM_CALLS; count++) {
      const [method, request] = randomCall(random);
      const outcome = await both(random.pick(USERS), method, request);
      seen.add(typeof outcome === 'string' ? outcome : method);
    }
    expect([...seen]).toEqual(
      expect.arrayContaining(['rename2', 'AccessControlException', 'ParentNotDirectoryException']),
    );
    await both(SUPERUSER, 'delete', { src: '/random' });
  });

  it('treats bad names, limits and the root alike', async () => {
    const both = await startBoth();
    await both(SUPERUSER, 'create', { src: '/edge/file' });
    const paths = [
      '/',
      '/edge/',
      '/edge//x',
      '/edge/.',
      '/edge/../x',
      '/edge/a:b',
      '/edge/.snapshot',
    ];
    paths.push(`/edge/${'é'.repeat(128)}`, `/edge/${'x/'.repeat(1000)}`, `/${'y'.repeat(8000)}`);
    for (const src of paths) {
      await both(SUPERUSER, 'mkdirs', { src });
      await both(SUPERUSER, 'create', { src });
      await both(SUPERUSER, 'rename2', { src: '/edge/file', dst: src });
      await both(SUPERUSER, 'getFileInfo', { src });
    }
    const calls = [
      ['mkdirs', { src: 'relative' }],
      ['mkdirs', { src: '/.reserved' }],
      ['create', { src: '/.reserved' }],
      ['create', { src: '/edge/new', createFlag: OVERWRITE }],
      ['create', { src: '/edge/new', blockSize: 512 }],
      ['create', { src: '/edge/new', replication: 0 }],
      ['create', { src: '/edge/new', replication: 513 }],
      ['setReplication', { src: '/edge/file', replication: 513 }],
      ['getBlockLocations', { src: '/edge/file', offset: -1 }],
      ['getFileInfo', { src: '/edge//file/' }],
      ['addBlock', { src: '/edge/file', clientName: 'other' }],
      ['delete', { src: '/', recursive: false }],
      ['delete', { src: '/' }],
      ['rename', { src: '/', dst: '/elsewhere' }],
      ['rename2', { src: '/', dst: '/elsewhere' }],
      ['getContentSummary', { path: '/' }],
      ['getStoragePolicies', {}],
      ['rollingUpgrade', { action: 'QUERY' }],
      ['setSafeMode', { action: 'SAFEMODE_GET' }],
      ['setSafeMode', { action: 'SAFEMODE_LEAVE' }],
    ];
    for (const [method, request] of calls) await both(SUPERUSER, method, request);
    expect(await both('stranger', 'setSafeMode', { action: 'SAFEMODE_LEAVE' })).toBe(
      'AccessControlException',
    );
    await both(SUPERUSER, 'delete', { src: '/edge' });
  });
});
