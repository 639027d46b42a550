/** Banyan on three NameNodes with tiny caches, beside a real HDFS NameNode. */
import { isDeepStrictEqual } from 'node:util';
import { onTestFinished } from 'vitest';
import { NamenodeProtocol } from '../../src/protocol/messages/namenode-protocol.js';
import { RpcClient } from '../../src/protocol/rpc/client.js';
import { scriptedDatanode } from '../blockmanager/scripted-datanode.js';
import { connectTo, SUPERUSER } from '../namenode/test-namenode.js';
import { startPartitions } from '../namenode/test-partitions.js';
import { OVERWRITE } from '../support/hdfs-calls.js';
import { Side } from './side.js';
import { USERS } from './steps.js';

/** Low enough for random calls to meet. */
export const LIMITS = {
  'dfs.ls.limit': '3',
  'dfs.namenode.fs-limits.max-directory-items': '7',
  'dfs.namenode.fs-limits.max-xattrs-per-inode': '3',
  'dfs.namenode.fs-limits.max-xattr-size': '40',
};

const NAME_QUOTA_EXCEEDED = 'org.apache.hadoop.hdfs.protocol.NSQuotaExceededException';
/** HDFS sets this status flag on the root, even where no snapshot is allowed. */
const SNAPSHOTTABLE = 8;
/** Ids, and where blocks are, differ by nature. */
const OWN_TO_EACH = /^(fileId|snapshot|poolId|blockId|generationStamp|locs|isCached|storageIDs)/;

/** Of the rest of a listing after its first page, Banyan says only whether there is any. */
function comparable(outcome: unknown) {
  const text = JSON.stringify(outcome, function (key, value) {
    if (OWN_TO_EACH.test(key) || (key === 'storageTypes' && 'locs' in this)) return undefined;
    if (key === 'remainingEntries') return value > 0;
    if (key === 'flags') return value & ~SNAPSHOTTABLE;
    if (value?.type === 'Buffer') return Buffer.from(value.data).toString('latin1');
    if (typeof value === 'bigint') return String(value);
    return key.endsWith('_time') && value > 1e12 ? 'recent' : value;
  });
  return JSON.parse(text);
}

/** A DataNode that only reports. The result tells HDFS of a block. */
async function joinDatanode({ address }) {
  const rpc = await RpcClient.connect({
    address,
    protocol: NamenodeProtocol.name,
    user: SUPERUSER,
  });
  const { info } = await rpc.call(NamenodeProtocol.methods.versionRequest, {});
  rpc.close();
  const node = scriptedDatanode(
    { address, cluster: { blockPoolId: info.blockPoolID } },
    { ipAddr: '127.0.0.1', datanodeUuid: 'scripted' },
  );
  node.registration.storageInfo = { ...info.storageInfo, layoutVersion: 2 ** 32 - 57 };
  await node.register();
  const storage = { storageUuid: 'DS-1', storageType: 'DISK' };
  const beat = () =>
    node.heartbeat({ reports: [{ ...storage, storage, capacity: 2 ** 50, remaining: 2 ** 50 }] });
  await beat();
  return async ({ blockId: id, generationStamp: stamp, numBytes: length }) => {
    await Promise.all([beat(), node.tell('RECEIVED', [{ id, stamp, length }])]);
  };
}

export async function startPair(namenodes, hadoop, settings = {}) {
  const cluster = await startPartitions(
    namenodes,
    {},
    { cacheBytes: 50_000, settings: { ...LIMITS, ...settings } },
  );
  async function connectAll(server) {
    const connections = await Promise.all(USERS.map((user) => connectTo(server, user)));
    onTestFinished(() => connections.forEach(({ rpc }) => rpc.close()));
    return new Map(USERS.map((user, index) => [user, connections[index]]));
  }
  const ours = new Side(await connectAll(cluster.proxy));
  const theirs = new Side(await connectAll(hadoop), await joinDatanode(hadoop));
  const mounts = new Map();
  let mounting = Promise.resolve();
  let runs = 0;

  /** The calls that follow run while the mount changes. */
  async function mount(path: string, namenode: string | undefined) {
    await mounting;
    if (mounts.get(path) === namenode) return;
    const action = mounts.get(path) ? (namenode ? 'move' : 'remove') : 'add';
    mounts.set(path, namenode);
    mounting = cluster.changeMount(action, path, namenode);
  }

  /** Takes a step on both. */
  async function both(step, base = '') {
    const outcomes = await Promise.all([ours, theirs].map((side) => side.take(step, base)));
    const [banyan, hdfs] = outcomes.map(comparable);
    return { banyan, hdfs };
  }

  /** Over its quota on names, HDFS deletes a file that is to be replaced, and then refuses the new one. */
  const hasHdfsLostFile = ({ banyan, hdfs }) => hdfs === NAME_QUOTA_EXCEEDED && banyan.fs;

  async function replacesFile({ method, request, spelling }, base: string) {
    if (method !== 'create' || !(request.createFlag & OVERWRITE)) return false;
    const step = { method: 'getFileLinkInfo', request: { src: request.src }, spelling };
    return (await both(step, base)).hdfs.fs?.fileType === 'IS_FILE';
  }

  async function runIn(base: string, script, note) {
    for (const [index, step] of script.entries()) {
      if (step.method === 'mount') {
        await mount(step.request.path.replace('@', base), step.request.namenode);
        continue;
      }
      const isReplacement = await replacesFile(step, base);
      const outcomes = await both(step, base);
      if (isReplacement && hasHdfsLostFile(outcomes)) {
        await ours.take({ method: 'delete', request: { src: step.request.src } }, base);
        note(step, 'a file that HDFS has lost');
      } else if (isDeepStrictEqual(outcomes.banyan, outcomes.hdfs)) {
        note(step, outcomes.hdfs);
      } else {
        return { steps: index + 1, ...outcomes };
      }
    }
    await mounting;
    await cluster.expectSound();
    const trees = await Promise.all([ours, theirs].map((side) => side.describeTree(base)));
    const [banyan, hdfs] = trees.map(comparable);
    return isDeepStrictEqual(banyan, hdfs) ? undefined : { steps: script.length, banyan, hdfs };
  }

  return {
    cluster,
    both,

    /** Runs a script in a new directory, and returns the first difference, in a result or the final trees. */
    async differenceIn(script, note: (step, outcome) => void = () => {}) {
      const base = `/run${runs++}`;
      await both({ method: 'mkdirs', request: { src: base, masked: { perm: 0o777 } } });
      const difference = await runIn(base, script, note);
      await both({ method: 'delete', request: { src: base } });
      for (const path of mounts.keys()) await mount(path, undefined);
      mounts.clear();
      await mounting;
      return difference;
    },
  };
}
