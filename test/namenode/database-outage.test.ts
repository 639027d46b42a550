import { describe, expect, it, onTestFinished } from 'vitest';
import { inParallel } from '../support/hdfs-calls.js';
import { useNameNodes } from './test-namenode.js';

const namenodes = useNameNodes();

async function stopPostgres() {
  await namenodes.stopPostgres();
  onTestFinished(() => namenodes.startPostgres());
}

describe('with PostgreSQL stopped', () => {
  it.each([
    { bound: 'the backlog', cacheBytes: 2 ** 24, settings: { 'banyan.flush.max-backlog': '256k' } },
    { bound: 'the cache', cacheBytes: 2 ** 18, settings: {} },
  ])('works from the cache up to the bound of $bound, then catches up', async (options) => {
    const server = await namenodes.start(options);
    const { hdfs } = server;
    await hdfs.writeFile('/dir/before', [10]);
    await stopPostgres();

    await hdfs.writeFile('/dir/during', [20, 30]);
    const total = 4000;
    let made = 0;
    const writing = inParallel(total, 16, async (index) => {
      await hdfs.call('create', { src: `/dir/${index}` });
      made++;
    });
    await expect.poll(() => server.namenode.stats().waitingCalls, { timeout: 30_000 }).toBe(16);
    expect(await hdfs.stat('/dir/before')).toMatchObject({ length: 10 });
    expect(await hdfs.names('/dir')).toHaveLength(made + 2);
    expect(made).toBeGreaterThan(500);
    expect(made).toBeLessThan(total);

    await namenodes.startPostgres();
    await writing;
    await server.flushed();
    expect(await server.count('inodes')).toBe(total + 4);
    expect(await server.count('blocks')).toBe(3);
  });

  it('holds a call that needs the database until it is back', async () => {
    const server = await namenodes.start();
    await server.hdfs.writeFile('/cold', [10]);
    await server.restartCold();
    await stopPostgres();
    const status = server.hdfs.stat('/cold');
    await expect.poll(() => server.namenode.stats().waitingCalls).toBe(1);
    await namenodes.startPostgres();
    expect(await status).toMatchObject({ length: 10 });
  });

  it('drops the waiting calls of a client that has gone', async () => {
    const server = await namenodes.start();
    await server.hdfs.call('mkdirs', { src: '/precious' });
    await server.restartCold();
    const impatient = await server.connect();
    await stopPostgres();
    const deletion = impatient.call('delete', { src: '/precious' });
    await expect.poll(() => server.namenode.stats().waitingCalls).toBe(1);
    impatient.rpc.close();
    await expect(deletion).rejects.toThrow(/closed/);
    await expect.poll(() => server.namenode.stats().waitingCalls, { timeout: 10_000 }).toBe(0);
    await namenodes.startPostgres();
    expect(await server.hdfs.names('/')).toEqual(['precious']);
  });

  it('checks a recursive delete again after it has waited for room', async () => {
    const server = await namenodes.start({ settings: { 'banyan.flush.max-backlog': '16k' } });
    const { hdfs } = server;
    await hdfs.call('mkdirs', { src: '/shared/tree/roots', masked: { perm: 0o777 } });
    await hdfs.call('setPermission', { src: '/shared/tree/roots', permission: { perm: 0o755 } });
    const stranger = await server.connect('stranger');
    await stranger.stat('/shared');
    await stopPostgres();
    const waiting = () => server.namenode.stats().waitingCalls;
    // Each user waits only once it has had its part of the reserve.
    const fill = (user, parent) =>
      inParallel(200, 1, (index) => user.call('mkdirs', { src: `${parent}/${index}` }));
    const filling = fill(hdfs, '/filler');
    await expect.poll(waiting).toBe(1);
    const strangersFilling = fill(stranger, '/shared');
    await expect.poll(waiting).toBe(2);
    const creation = hdfs.call('create', { src: '/shared/tree/roots/file' });
    await expect.poll(waiting).toBe(3);
    const deletion = stranger.outcome('delete', { src: '/shared/tree' });
    await expect.poll(waiting).toBe(4);
    await namenodes.startPostgres();
    await Promise.all([filling, strangersFilling, creation]);
    expect(await deletion).toBe('AccessControlException');
  });

  it('says why when a call has waited too long, and changes nothing', async () => {
    const settings = { 'banyan.call.timeout': '2s', 'banyan.flush.max-backlog': '16k' };
    const server = await namenodes.start({ settings });
    await server.hdfs.call('mkdirs', { src: '/cold/inside' });
    await server.restartCold();
    await server.hdfs.call('mkdirs', { src: '/warm' });
    await stopPostgres();

    await expect(server.hdfs.stat('/cold')).rejects.toThrow(/The database is unavailable/);
    let made = 0;
    const fill = async () => {
      for (; made < 1000; made++) await server.hdfs.call('mkdirs', { src: `/warm/${made}` });
    };
    await expect(fill()).rejects.toThrow(/backlog .* is full\. The database is unavailable/);

    await server.stop();
    await namenodes.startPostgres();
    await server.start();
    expect(await server.hdfs.names('/warm')).toHaveLength(made);
  });
});
