import { describe, expect, it } from 'vitest';
import { CoordinationHub } from '../../src/cluster/coordination-hub.js';
import { greet } from '../../src/cluster/greeting.js';
import { MountTable } from '../../src/cluster/mount-table.js';
import { PeerProtocol } from '../../src/protocol/banyan/peer-protocol.js';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { startRouter } from '../../src/proxy/router.js';
import { readSettings } from '../../src/settings/settings.js';
import { connectTo, NO_TIMED_FLUSH, SECRET, SUPERUSER, useNameNodes } from './test-namenode.js';
import { startPartitions } from './test-partitions.js';

const namenodes = useNameNodes();
const MOUNTS = { '/a': 'nn2', '/b': 'nn3' };

async function start(settings = {}) {
  const cluster = await startPartitions(namenodes, MOUNTS, {
    settings: { ...NO_TIMED_FLUSH, ...settings },
  });
  for (const src of ['/a/file', '/b/file', '/file']) await cluster.hdfs.call('create', { src });
  return cluster;
}

const positionsOf = ({ all }) => all.map((node) => node.namenode.stats().logPosition);

describe('a call', () => {
  it('reaches its owner from any NameNode, and from a proxy with a wrong table', async () => {
    const cluster = await start();
    const coordination = new CoordinationHub().connect();
    for (const member of cluster.coordination.view.members) coordination.announce(member);
    coordination.publishMounts(new MountTable(99, [{ path: '/', namenode: 'nn3' }]));
    const misled = await startRouter({
      address: { host: '127.0.0.1', port: 0 },
      coordination,
      secret: SECRET,
      settings: readSettings(),
      logger: console,
    });

    const routers = [...cluster.all.map((node) => node.router), cluster.proxy, misled];
    await cluster.hdfs.call('setPermission', { src: '/a', permission: { perm: 0o777 } });
    const [nn1, nn2, nn3] = positionsOf(cluster);
    for (const [index, router] of routers.entries()) {
      const alice = await connectTo(router, 'alice');
      const { fs } = await alice.call('create', { src: `/a/${index}` });
      expect(fs.owner).toBe('alice');
      expect(await alice.outcome('create', { src: '/b/new' })).toBe('AccessControlException');
    }
    expect(positionsOf(cluster)).toEqual([nn1, nn2 + routers.length, nn3]);
    await misled.close();
  });

  it('takes effect once when its retry finds the path with another owner', async () => {
    const cluster = await start();
    const { hdfs } = cluster;
    const calls = [
      ['rename2', { src: '/a/file', dst: '/a/renamed' }],
      ['rename2', { src: '/a/renamed', dst: '/b/moved' }],
      ['create', { src: '/a/new' }],
    ].map(([method, request]) => [method, request, hdfs.rpc.newIdentity()]);
    const sendAll = async () => {
      const replies = [];
      for (const call of calls) replies.push(await hdfs.call(...call));
      return replies;
    };
    const first = await sendAll();
    for (const owner of ['nn1', 'nn3', 'nn2']) {
      await cluster.changeMount('move', '/a', owner);
      expect(await sendAll()).toEqual(first);
    }
    expect(await hdfs.names('/a')).toEqual(['new']);
  });

  it('takes effect once when it races with its own retry into a transaction', async () => {
    const cluster = await start();
    const [one, other] = [await cluster.connect(), await cluster.nn2.connect()];
    for (let n = 0; n < 10; n++) {
      const request = { src: `/a/${n}`, dst: `/b/${n}` };
      await one.call('create', { src: request.src });
      const identity = one.rpc.newIdentity();
      const replies = [one, other].map((hdfs) => hdfs.call('rename', request, identity));
      expect(await Promise.all(replies)).toEqual([{ result: true }, { result: true }]);
    }
  });
});

describe('a NameNode that is away', () => {
  it('delays only the calls that need it, and these succeed when it is back', async () => {
    const cluster = await start();
    const { hdfs, nn1, nn2 } = cluster;
    await hdfs.call('create', { src: '/second' });
    await nn2.crash();
    const held = Promise.all([
      hdfs.stat('/a/file'),
      hdfs.call('rename', { src: '/file', dst: '/a/moved' }),
      nn1.hdfs.call('create', { src: '/a/new' }),
    ]);

    expect(await hdfs.call('rename', { src: '/second', dst: '/b/moved' })).toEqual({
      result: true,
    });
    expect(await hdfs.names('/b')).toEqual(['file', 'moved']);
    expect(await hdfs.stat('/file')).toBeDefined();
    await hdfs.call('renewLease');
    await hdfs.call('getFsStats');

    await nn2.start();
    await held;
    expect(await hdfs.names('/a')).toEqual(['file', 'moved', 'new']);
  });

  it('is reached at the first try once it is back at its address', async () => {
    const { peers, nn2 } = await start();
    const ask = () => peers.call('nn2', PeerProtocol.methods.readMounts, {});
    const table = await ask();
    const { address } = nn2.router;
    await nn2.router.close();
    const { coordination, logger, namenode } = nn2;
    const common = { coordination, logger, secret: SECRET, settings: readSettings() };
    nn2.router = await startRouter({ ...common, address, local: namenode.services });
    await expect.poll(() => peers.links.get('nn2').connected.isOpen).toBe(false);
    expect(await ask()).toEqual(table);
  });

  it('is named when a call gives up on it', async () => {
    const cluster = await start({ 'banyan.call.timeout': '3s' });
    const { hdfs, nn2 } = cluster;
    await nn2.crash();
    const calls = [hdfs.stat('/a/file'), hdfs.call('rename', { src: '/file', dst: '/a/moved' })];
    await Promise.all(
      calls.map((call) =>
        expect(call).rejects.toMatchObject({
          javaClass: 'org.apache.hadoop.ipc.RetriableException',
          message: expect.stringContaining('The NameNode nn2 is unavailable'),
        }),
      ),
    );
    expect(await hdfs.stat('/file')).toBeDefined();
  });
});

describe('a client', () => {
  it('cannot pose as a proxy, or make any other call of a peer', async () => {
    const cluster = await start();
    const { rpc } = await cluster.nn1.connect('mallory');
    const { forward, freeze, changeMounts } = PeerProtocol.methods;
    const envelope = {
      origin: { user: SUPERUSER, address: '127.0.0.1', clientId: Buffer.alloc(16) },
      method: {
        methodName: 'delete',
        declaringClassProtocolName: ClientProtocol.name,
        clientProtocolVersion: 1,
      },
      body: ClientProtocol.methods.delete.request.encode({ src: '/file', recursive: true }),
      callId: 1,
      retryCount: 0,
      mountVersion: 0,
      hops: 1,
      ticket: 1,
    };
    const expectRefusals = async () => {
      const attempts = [
        rpc.call(forward, envelope),
        rpc.call(freeze, { transaction: 1, scopes: [{ names: [], isDeep: true }] }),
        rpc.call(changeMounts, { action: 'remove', path: '/a' }),
      ];
      await Promise.all(
        attempts.map((call) => expect(call).rejects.toThrow("needs the cluster's secret")),
      );
    };

    await expectRefusals();
    await expect(greet(rpc, 'nn1', 'a guess')).rejects.toThrow('The secret is wrong');
    await expectRefusals();
    await expect(cluster.hdfs.rpc.call(forward, envelope)).rejects.toThrow('Unknown protocol');
    expect(await cluster.hdfs.stat('/file')).toBeDefined();

    await greet(rpc, 'nn1', SECRET);
    await rpc.call(forward, envelope);
    expect(await cluster.hdfs.stat('/file')).toBeUndefined();
  });
});
