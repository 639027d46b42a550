/** What holds up some calls does not hold up the others. */
import { once } from 'node:events';
import { createServer } from 'node:net';
import pg from 'pg';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Freezes } from '../../src/namenode/partition/freezes.js';
import { NO_TIMED_FLUSH, useNameNodes } from './test-namenode.js';
import { startPartitions } from './test-partitions.js';

const namenodes = useNameNodes();

async function start(settings = {}) {
  const options = { settings: { ...NO_TIMED_FLUSH, ...settings } };
  const cluster = await startPartitions(namenodes, { '/a': 'nn2', '/b': 'nn3' }, options);
  for (const src of ['/a', '/b'])
    await cluster.hdfs.call('mkdirs', { src, masked: { perm: 0o777 } });
  return cluster;
}

const waitingAt = (node) => () => node.namenode.stats().waitingCalls;

describe('a run of freezes', () => {
  /** Each transaction asks for its freeze before the one before it has ended. */
  async function freezeInRelay(freezes: Freezes, scopeOf, isDone: () => boolean) {
    let frozen = freezes.freeze(1, [scopeOf(1)]);
    let transaction = 1;
    for (; !isDone() && transaction < 200; transaction++) {
      await frozen;
      frozen = freezes.freeze(transaction + 1, [scopeOf(transaction + 1)]);
      await new Promise((resolve) => setTimeout(resolve, 10));
      await freezes.thaw(transaction, true);
    }
    await frozen;
    await freezes.thaw(transaction, false);
    return transaction;
  }

  it.each([
    { kind: 'one row', scopeOf: () => ({ names: ['b'], isDeep: false }) },
    { kind: 'different paths below it', scopeOf: (n) => ({ names: ['b', `${n}`], isDeep: true }) },
  ])('on $kind lets a call on the directory through', async ({ scopeOf }) => {
    const { nn3 } = await start();
    const { freezes } = nn3.namenode.parts.local;
    let isAnswered = false;
    const relay = freezeInRelay(freezes, scopeOf, () => isAnswered);
    await expect.poll(() => freezes.areNone, { interval: 1 }).toBe(false);
    await nn3.hdfs.stat('/b');
    isAnswered = true;
    expect(await relay).toBeLessThan(100);
  });
});

describe('a long transaction', () => {
  it('holds up only the calls on its own paths', async () => {
    const cluster = await start();
    const { hdfs, nn3 } = cluster;
    for (const src of ['/b/big/locked', '/b/small/file', '/a/x/1', '/a/y/1'])
      await hdfs.call('create', { src });
    await cluster.flush();
    // A lock on one of its rows stands in for a large tree.
    const locker = new pg.Client(nn3.databaseUrl);
    await locker.connect();
    onTestFinished(() => locker.end());
    await locker.query(`BEGIN; UPDATE banyan.inodes SET length = length WHERE name = 'locked'`);
    const chmod = (src) => hdfs.call('setTreeAttributes', { src, clearBits: 0o007 });
    const long = chmod('/b/big');
    await expect.poll(() => nn3.namenode.stats().freezes).toBe(1);

    const blocked = hdfs.call('rename2', { src: '/a/x/1', dst: '/b/big/1' });
    await hdfs.call('rename2', { src: '/a/y/1', dst: '/b/small/1' });
    await chmod('/b/small');
    await hdfs.call('create', { src: '/a/x/2' });

    await locker.query('COMMIT');
    await Promise.all([long, blocked]);
    expect(await hdfs.names('/b/big')).toEqual(['1', 'locked']);
  });
});

describe('a refused call', () => {
  it('freezes nothing if it was denied, and empties no cache in any case', async () => {
    const cluster = await start();
    const { hdfs, nn3 } = cluster;
    await hdfs.call('create', { src: '/a/file' });
    await hdfs.call('create', { src: '/b/tree/file' });
    const freeze = vi.spyOn(nn3.namenode.parts.local.freezes, 'freeze');
    const alice = await cluster.connect('alice');
    expect(await alice.outcome('delete', { src: '/' })).toBe('AccessControlException');
    const toTrash = { src: '/', dst: '/b/trash', moveToTrash: true };
    expect(await alice.outcome('rename2', toTrash)).toBe('AccessControlException');
    expect(freeze).not.toHaveBeenCalled();

    const revise = vi.spyOn(nn3.namenode.parts.cache, 'revise');
    expect(await hdfs.outcome('rename2', { src: '/a/file', dst: '/b/tree' })).toBe('IOException');
    await cluster.expectSound();
    expect([freeze.mock.calls.length > 0, revise.mock.calls]).toEqual([true, []]);
  });
});

describe('a call that a proxy has passed on', () => {
  it('is dropped when its client goes while it is held', async () => {
    const cluster = await start();
    const { hdfs, nn2, nn3 } = cluster;
    await hdfs.call('create', { src: '/a/file' });
    await nn3.crash();
    const leaver = await cluster.connect();
    leaver.call('rename2', { src: '/a/file', dst: '/b/file' }).catch(() => undefined);
    await expect.poll(waitingAt(nn2)).toBe(1);
    leaver.rpc.close();
    await expect.poll(waitingAt(nn2)).toBe(0);
    await nn3.start();
    expect([await hdfs.names('/a'), await hdfs.names('/b')]).toEqual([['file'], []]);
  });

  it('is not kept from its NameNode by large ones that are held there', async () => {
    const cluster = await start();
    const { hdfs, nn2, nn3 } = cluster;
    await nn3.crash();
    const hogs = await Promise.all([1, 2].map(() => cluster.connect()));
    const request = { src: `/a/${'名'.repeat(60_000)}`, dst: '/b/x' };
    for (let n = 0; n < 400; n++) hogs[n % 2].call('rename2', request).catch(() => undefined);
    await expect.poll(waitingAt(nn2)).toBeGreaterThan(50);
    // These come after all of the hogs' calls.
    await Promise.all(hogs.map((hog) => hog.stat('/a')));
    expect(await hdfs.stat('/a')).toBeDefined();
    expect(waitingAt(nn2)()).toBeLessThan(100);
    for (const hog of hogs) hog.rpc.close();
  });

  it('outlasts the timeout while its NameNode is alive, and not once that is silent', async () => {
    const cluster = await start({ 'banyan.call.timeout': '2s' });
    const { hdfs, nn2 } = cluster;
    const { log } = nn2.namenode.parts;
    const whenDurable = log.whenDurable.bind(log);
    vi.spyOn(log, 'whenDurable').mockImplementationOnce((...args) => {
      setTimeout(() => whenDurable(...args), 3000);
    });
    expect(await hdfs.stat('/a')).toBeDefined();

    const silent = createServer((socket) => socket.on('error', () => undefined).resume());
    await once(silent.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void silent.close());
    const address = { host: '127.0.0.1', port: silent.address().port };
    cluster.coordination.announce({ role: 'namenode', id: 'nn2', address, pid: process.pid });
    await expect(hdfs.stat('/a')).rejects.toThrow(/nn2 is unavailable.*no answer in 2000 ms/);
  });
});
