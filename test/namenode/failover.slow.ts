import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { PeerProtocol } from '../../src/protocol/banyan/peer-protocol.js';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { pauseAt } from '../support/database-link.js';
import { inParallel } from '../support/hdfs-calls.js';
import { LOG_IN_DATABASE, NO_TIMED_FLUSH, useNameNodes } from './test-namenode.js';
import { startPartitions } from './test-partitions.js';

const namenodes = useNameNodes();
const ACCEPT_LOSS = { 'banyan.log.accept-loss': 'true' };
/** Only nn2 is quick to lose its lease, so that a busy machine deposes nobody else. */
const STEADY = {
  ...LOG_IN_DATABASE,
  ...NO_TIMED_FLUSH,
  'banyan.failover.lease': '12s',
  'banyan.failover.return-after': '0',
};
const SHORT_LEASE = { 'banyan.failover.lease': '1500ms' };

/** `/a` and `/b` are on nn2, and the others have seen it renew its lease. */
async function startCluster(settings = {}) {
  const cluster = await startPartitions(namenodes, {}, { settings: { ...STEADY, ...settings } });
  const { nn1, nn2 } = cluster;
  await nn2.stop();
  await nn2.start(SHORT_LEASE);
  await cluster.joined();
  for (const path of ['/a', '/b']) {
    await cluster.hdfs.call('mkdirs', { src: path });
    await cluster.changeMount('add', path, 'nn2');
  }
  const renewals = async () =>
    (await nn1.sql(`SELECT renewals::int FROM banyan.leases WHERE name LIKE '%nn2'`))[0].renewals;
  const first = await renewals();
  await expect.poll(renewals).toBeGreaterThan(first + 4);
  const owners = async () =>
    (await nn1.sql('SELECT namenode FROM banyan.mounts ORDER BY path')).map((row) => row.namenode);
  return { ...cluster, owners };
}

/** Its link passes on no reply until the returned function is called. */
function cutOffFromDatabase({ link }) {
  let reconnect;
  const silence = new Promise((resolve) => (reconnect = resolve));
  link.intercept = () => silence;
  return reconnect;
}

describe('a NameNode that fails', () => {
  it('leaves its changes, open files and replies to the others, and later gets its mounts back', async () => {
    const cluster = await startCluster();
    const { nn1, nn2, hdfs } = cluster;
    await hdfs.call('create', { src: '/a/open', clientName: 'writer' });
    await hdfs.call('mkdirs', { src: '/b/doomed/child' });
    await hdfs.call('delete', { src: '/b/doomed', recursive: true });
    const identity = hdfs.rpc.newIdentity();
    const request = { src: '/b/once', masked: { perm: 0o755 }, createParent: true };
    const mkdirs = () => hdfs.rpc.call(ClientProtocol.methods.mkdirs, request, identity);
    await mkdirs();
    await hdfs.call('delete', { src: '/b/once' });
    expect(await nn1.count('inodes')).toBe(3);

    await nn2.crash();
    rmSync(nn2.logDirectory, { recursive: true });
    expect(await hdfs.names('/a')).toEqual(['open']);
    expect(await cluster.owners()).not.toContain('nn2');
    await mkdirs();
    expect(await hdfs.names('/b')).toEqual([]);
    await expect(hdfs.call('append', { src: '/a/open', clientName: 'other' })).rejects.toThrow(
      /writer/,
    );
    expect(await hdfs.call('complete', { src: '/a/open', clientName: 'writer' })).toEqual({
      result: true,
    });
    await expect.poll(() => nn1.count('reap_queue')).toBe(0);

    await nn2.start();
    await expect.poll(cluster.owners).toEqual(['nn1', 'nn2', 'nn2']);
    expect(await hdfs.names('/a')).toEqual(['open']);
    await cluster.expectSound();
  });

  it('answers nothing and writes nothing once it has been replaced', async () => {
    const cluster = await startCluster();
    const { nn2, hdfs, peers } = cluster;
    await hdfs.call('create', { src: '/a/file' });
    await nn2.hdfs.stat('/a/file');
    const reconnect = cutOffFromDatabase(nn2);
    // The log gets this one, and nn2 does not hear so. The proxy has to give up on it.
    await hdfs.call('rename2', { src: '/a/file', dst: '/a/moved' });
    expect(await cluster.owners()).not.toContain('nn2');
    await hdfs.call('delete', { src: '/a/moved' });

    const late = [nn2.hdfs.stat('/a/moved'), nn2.hdfs.call('mkdirs', { src: '/b/late' })];
    const outcomes = Promise.allSettled(late);
    await expect(peers.call('nn2', PeerProtocol.methods.flush, {})).rejects.toThrow(/lease/);
    for (const method of ['getFsStats', 'renewLease']) {
      await expect(nn2.hdfs.call(method)).rejects.toThrow(/cannot renew its lease/);
    }
    await expect.poll(() => nn2.namenode.stats().waitingCalls).toBe(2);
    reconnect();
    expect((await nn2.namenode.failure).message).toMatch(/has taken over/);
    for (const { reason } of await outcomes) expect(reason.message).toMatch(/has halted/);
    expect([await hdfs.names('/a'), await hdfs.names('/b')]).toEqual([[], []]);
  });

  it('is replaced though it stopped in the middle of a flush, with its locks', async () => {
    const cluster = await startCluster();
    const { nn2, hdfs, peers } = cluster;
    await hdfs.call('create', { src: '/a/file' });
    const { paused } = pauseAt(nn2.link, (request) => request.includes('COPY'));
    peers.call('nn2', PeerProtocol.methods.flush, {}).catch(() => undefined);
    await paused;
    const reconnect = cutOffFromDatabase(nn2);
    await expect.poll(cluster.owners).not.toContain('nn2');
    expect(await hdfs.names('/a')).toEqual(['file']);
    reconnect();
    nn2.link.cutAll();
  });

  it('keeps its mounts if its log is damaged', async () => {
    const cluster = await startCluster();
    const { nn1, nn2, nn3, hdfs } = cluster;
    for (const src of ['/a/first', '/a/second']) await hdfs.call('mkdirs', { src });
    await nn1.sql(`UPDATE banyan.edit_log SET records = records || 'x' WHERE namenode = 'nn2'`);
    await nn2.crash();
    await expect
      .poll(() => [...nn1.logLines, ...nn3.logLines].join('\n'))
      .toMatch(/Cannot take over from nn2: .* does not match its checksum/);
    expect(await cluster.owners()).toEqual(['nn1', 'nn2', 'nn2']);
  });

  it('gives up its start if it is replaced in the middle of it', async () => {
    const cluster = await startCluster();
    const { nn2, hdfs } = cluster;
    await hdfs.call('create', { src: '/a/file' });
    await nn2.crash();
    const { paused } = pauseAt(nn2.link, (request) => request.includes('COPY'));
    const starting = nn2.start(SHORT_LEASE).catch(String);
    await paused;
    const reconnect = cutOffFromDatabase(nn2);
    await expect.poll(cluster.owners).not.toContain('nn2');
    reconnect();
    expect(await starting).toMatch(/has taken over/);
    expect(await hdfs.names('/a')).toEqual(['file']);
  });

  it('is reached at its successor by a proxy that has not heard of the change', async () => {
    const cluster = await startCluster();
    const { nn2, hdfs, coordination } = cluster;
    await hdfs.call('create', { src: '/a/file' });
    Object.defineProperty(coordination, 'view', { value: coordination.view });
    await nn2.crash();
    expect(await hdfs.names('/a')).toEqual(['file']);
    expect(coordination.view.mounts.ownerOfPath('/a')).toBe('nn2');
  });
});

describe('a NameNode that stops in good order', () => {
  it('hands its mounts over first, so that a rolling restart fails no call', async () => {
    const cluster = await startCluster();
    const { hdfs } = cluster;
    let isRestarting = true;
    let made = 0;
    const load = inParallel(4, 4, async () => {
      while (isRestarting) {
        const name = made++;
        await hdfs.call('create', { src: `/a/${name}` });
        await hdfs.call('rename2', { src: `/a/${name}`, dst: `/${name % 2 ? 'b/' : ''}${name}` });
      }
    });
    for (const server of cluster.all) {
      await server.namenode.handOver();
      expect(await cluster.owners()).not.toContain(server.id);
      await server.stop();
      await server.start();
    }
    isRestarting = false;
    await load;
    await expect.poll(cluster.owners).toEqual(['nn1', 'nn2', 'nn2']);
    expect((await hdfs.names('/')).length + (await hdfs.names('/b')).length).toBe(made + 2);
    await cluster.expectSound();
  });

  it('does not take back a mount that an operator has placed since', async () => {
    const cluster = await startCluster();
    await cluster.nn2.namenode.handOver();
    await cluster.nn2.stop();
    await cluster.changeMount('move', '/a', 'nn3');
    await cluster.nn2.start();
    await expect.poll(cluster.owners).toEqual(['nn1', 'nn3', 'nn2']);
  });
});

describe('a start with the log in the database', () => {
  const start = (settings = {}) => namenodes.start({ settings: { ...STEADY, ...settings } });

  it('does not wait for the lease of a run that had its directory', async () => {
    const server = await start({ 'banyan.failover.lease': '1h' });
    await server.hdfs.call('mkdirs', { src: '/kept' });
    await server.crash();
    await server.start();
    expect(await server.hdfs.names('/')).toEqual(['kept']);
  });

  it('is refused while its id runs elsewhere, even from a copy of its directory', async () => {
    const server = await start();
    const { databaseUrl, logDirectory } = server;
    const twin = await namenodes.startOn(await namenodes.createDatabase(), 'nn1', {});
    await twin.stop();
    rmSync(twin.logDirectory, { recursive: true });
    cpSync(logDirectory, twin.logDirectory, { recursive: true });
    twin.link.url = databaseUrl;
    await expect(twin.start(STEADY)).rejects.toThrow('nn1 is running elsewhere');
    expect(await server.hdfs.call('mkdirs', { src: '/still' })).toEqual({ result: true });
  });

  it('goes on over new connections if the old ones fall silent', async () => {
    const server = await start(SHORT_LEASE);
    await server.hdfs.call('mkdirs', { src: '/before' });
    server.link.silenceAll();
    await server.hdfs.call('mkdirs', { src: '/after' });
    expect(server.logLines.join('\n')).toMatch(/The edit log is waiting.*it has stopped answering/);
  });

  it.each(['FROM saved_replies', 'FROM datanodes'])(
    'begins again if the database fails at a read %s',
    async (statement) => {
      const server = await start();
      await server.hdfs.call('mkdirs', { src: '/kept' });
      await server.crash();
      const { paused, resume } = pauseAt(server.link, (request) => request.includes(statement));
      await Promise.all([server.start(), paused.then(() => resume('cut'))]);
      expect(await server.hdfs.names('/')).toEqual(['kept']);
    },
  );

  it('replays a log from whichever store the last run had', async () => {
    const server = await start();
    for (const [index, store] of ['files', 'database', 'files', 'database'].entries()) {
      await server.hdfs.call('mkdirs', { src: `/${index}` });
      await server.crash();
      await server.start({ 'banyan.log.store': store });
    }
    expect(await server.hdfs.names('/')).toEqual(['0', '1', '2', '3']);
  });

  it('is refused if its directory has seen more of the log than the database has', async () => {
    const server = await start();
    await server.stop();
    const restore = await namenodes.backUp(server.databaseUrl);
    await server.start();
    await server.hdfs.call('mkdirs', { src: '/lost' });
    await server.stop();
    await restore();
    await expect(server.start()).rejects.toThrow(/gone backwards.*up to record 1.*accept-loss/);
    await server.start(ACCEPT_LOSS);
    await server.restartCold();
    expect(await server.hdfs.names('/')).toEqual([]);
  });
});

describe('a database that goes backwards', () => {
  it.each([
    ['a record', `DELETE FROM banyan.edit_log WHERE namenode = 'nn2'`],
    ['a change of mounts', 'UPDATE banyan.cluster SET mount_version = mount_version - 1'],
    ['a renewal', `UPDATE banyan.leases SET renewals = 1 WHERE name LIKE '%nn2'`],
  ])('by %s stops every NameNode, until the loss is accepted', async (_case, statement) => {
    const { nn1, nn2, all } = await startCluster();
    await nn1.sql(statement);
    nn2.hdfs.call('mkdirs', { src: '/a/next' }).catch(() => undefined);
    for (const { namenode } of all) expect((await namenode.failure).message).toMatch(/backwards/);
    await nn1.stop();
    await expect(nn1.start()).rejects.toThrow(/gone backwards.*accept-loss/);
    await nn1.start(ACCEPT_LOSS);
    expect(await nn1.hdfs.call('mkdirs', { src: '/after' })).toEqual({ result: true });
  });

  it('stops the others too if it is a start that finds it', async () => {
    const { nn1, nn2, nn3 } = await startCluster();
    await nn2.stop();
    const seat = join(nn2.logDirectory, 'seat');
    writeFileSync(seat, readFileSync(seat, 'utf8').replace(/\d+\n/, '1000\n'));
    await expect(nn2.start()).rejects.toThrow(/gone backwards/);
    for (const { namenode } of [nn1, nn3]) {
      expect((await namenode.failure).message).toMatch(/backwards.*nn2's log up to record 1000/);
    }
  });

  it('by a transaction across partitions would lose a renewal with it', async () => {
    const settings = { ...STEADY, 'banyan.failover.lease': '1h' };
    const { nn1, hdfs } = await startPartitions(namenodes, { '/a': 'nn2' }, { settings });
    await hdfs.call('create', { src: '/a/file' });
    await hdfs.call('rename2', { src: '/a/file', dst: '/moved' });
    const later = await nn1.sql(`
      SELECT FROM banyan.leases WHERE age(xmin) < (SELECT min(age(xmin)) FROM banyan.saved_replies)`);
    expect(later).toHaveLength(1);
  });
});
