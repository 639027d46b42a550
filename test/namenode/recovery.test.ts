import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { checkCanRecover } from '../../src/namenode/storage.js';
import { FileLogStore } from '../../src/namenode/log/file-log-store.js';
import { readSettings } from '../../src/settings/settings.js';
import { inParallel } from '../support/hdfs-calls.js';
import { NO_TIMED_FLUSH, useNameNodes } from './test-namenode.js';

const namenodes = useNameNodes();
const ACCEPT_LOSS = { 'banyan.log.accept-loss': 'true' };

async function crashedWith(...names: string[]) {
  const server = await namenodes.start({ settings: NO_TIMED_FLUSH });
  for (const name of names) await server.hdfs.call('mkdirs', { src: `/${name}` });
  await server.crash();
  expect(await server.count('inodes')).toBe(1);
  return server;
}

function damageRecordOf(server, name: string) {
  const segment = readdirSync(server.logDirectory).find((file) => file.endsWith('.log'));
  const path = join(server.logDirectory, segment);
  const bytes = readFileSync(path);
  writeFileSync(path, bytes.fill(0, bytes.indexOf(name), bytes.indexOf(name) + 2));
}

describe('durability', () => {
  it('shows nothing, not even in an error, that is not yet in the log', async () => {
    const server = await namenodes.start();
    await server.hdfs.call('create', { src: '/settled/file' });
    let finishWrite;
    const slowDisk = new Promise((resolve) => (finishWrite = resolve));
    const { append } = FileLogStore.prototype;
    const spy = vi
      .spyOn(FileLogStore.prototype, 'append')
      .mockImplementation(async function (record) {
        await slowDisk;
        return append.call(this, record);
      });

    const answered = [];
    const calls = [
      ['create', { src: '/settled/new' }],
      ['getFileInfo', { src: '/settled/new' }],
      ['create', { src: '/settled/new' }],
      ['getListing', { src: '/settled' }],
      ['getContentSummary', { path: '/' }],
      ['delete', { src: '/settled/file' }],
      ['getFileInfo', { src: '/settled/file' }],
    ].map(([method, request]) =>
      server.hdfs.outcome(method, request).then(() => answered.push(method)),
    );
    // The connection is served in order, so this reply comes after any that was wrongly sent.
    expect(await server.hdfs.stat('/unrelated')).toBeUndefined();
    expect(answered).toEqual([]);

    finishWrite();
    spy.mockRestore();
    await Promise.all(calls);
  });

  it('refuses changes, and goes on reading, while the log cannot grow', async () => {
    const server = await namenodes.start({ settings: { 'banyan.log.segment-size': '64k' } });
    const handle = await open(server.logDirectory);
    const noSpace = Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC' });
    const spy = vi.spyOn(Object.getPrototypeOf(handle), 'writeFile').mockRejectedValue(noSpace);
    await handle.close();

    let made = 0;
    const fill = async () => {
      for (; made < 5000; made++) await server.hdfs.call('mkdirs', { src: `/${made}` });
    };
    await expect(fill()).rejects.toThrow(/Nothing was changed.*no space left on device/);
    expect(await server.hdfs.names('/')).toHaveLength(made);

    spy.mockRestore();
    await expect
      .poll(() => server.hdfs.outcome('mkdirs', { src: '/later' }), { timeout: 10_000 })
      .toEqual({ result: true });
    await server.crash();
    await server.start();
    expect(await server.hdfs.names('/')).toHaveLength(made + 1);
  });
});

describe('recovery', () => {
  it('flushes what a crash left in the log, and cuts off a torn last record', async () => {
    const server = await crashedWith('first', 'second', 'torn');
    damageRecordOf(server, 'torn');
    await server.start();
    expect(await server.count('inodes')).toBe(3);
    expect(server.logLines.join('\n')).toMatch(/Cut off a torn/);

    await server.hdfs.call('mkdirs', { src: '/third' });
    await server.crash();
    await server.start();
    expect(await server.hdfs.names('/')).toEqual(['first', 'second', 'third']);
  });

  it('stops at earlier damage and changes nothing, until the loss is accepted', async () => {
    const server = await crashedWith('first', 'second', 'third');
    damageRecordOf(server, 'second');
    await expect(server.start()).rejects.toThrow(/edits-0+1\.log is damaged at byte \d+: record 2/);
    expect(await server.sql('SELECT epoch, flushed_position::int FROM banyan.namenodes')).toEqual([
      { epoch: 1, flushed_position: 0 },
    ]);

    await server.start(ACCEPT_LOSS);
    expect(await server.hdfs.names('/')).toEqual(['first']);
    expect(readdirSync(server.logDirectory).join()).toMatch(/set-aside/);
  });

  it('needs its log after a crash, but not after a clean stop', async () => {
    const server = await crashedWith('kept');
    const { logDirectory } = server;
    server.logDirectory = `${logDirectory}-empty`;
    await expect(server.start()).rejects.toThrow(
      /did not stop cleanly, and its edit log .* is missing/,
    );

    server.logDirectory = logDirectory;
    await server.start();
    await server.stop();
    rmSync(logDirectory, { recursive: true });
    await server.start();
    expect(await server.hdfs.names('/')).toEqual(['kept']);
  });

  it('refuses an older copy of its log', async () => {
    const server = await crashedWith('first');
    cpSync(server.logDirectory, `${server.logDirectory}-copy`, { recursive: true });
    await server.start({ 'banyan.flush.interval': '1ms' });
    await server.hdfs.call('mkdirs', { src: '/second' });
    await server.flushed();
    await server.crash();
    server.logDirectory += '-copy';
    await expect(server.start()).rejects.toThrow(/ends at record 1, while the database has 2/);
  });

  it('does not depose a NameNode that runs from a copy of its log', async () => {
    const server = await namenodes.start();
    await server.stop();
    const { logDirectory, databaseUrl, logger } = server;
    server.logDirectory += '-copy';
    cpSync(logDirectory, server.logDirectory, { recursive: true });
    await server.start();
    const original = { id: 'nn1', logDirectory, databaseUrl, logger, settings: readSettings() };
    await expect(checkCanRecover(original)).rejects.toThrow(/running elsewhere.*from epoch 1/);
  });

  it('applies a flush once when the reply to its commit is lost', async () => {
    const server = await namenodes.start({ settings: { 'banyan.flush.interval': '1ms' } });
    let commits = 0;
    server.link.intercept = (request) =>
      request.includes('COMMIT\0') && ++commits % 2 ? 'cut' : undefined;
    await inParallel(300, 3, (index) => server.hdfs.call('create', { src: `/${index}` }));
    await server.flushed();
    expect(commits).toBeGreaterThan(1);
    expect(await server.count('inodes')).toBe(301);
  });

  it.each([
    ['another process takes its epoch', 'epoch = epoch + 1', /has taken over as nn1/],
    ['the database goes backwards', 'flushed_position = 0', /gone backwards/],
  ])('halts and flushes nothing when %s', async (_case, assignment, message) => {
    const server = await namenodes.start({ settings: { 'banyan.flush.interval': '1ms' } });
    await server.hdfs.call('mkdirs', { src: '/first' });
    await server.flushed();
    await server.sql(`UPDATE banyan.namenodes SET ${assignment}`);
    await server.hdfs.call('mkdirs', { src: '/second' });
    expect((await server.namenode.failure).message).toMatch(message);
    expect(await server.count('inodes')).toBe(2);
    await expect(server.hdfs.stat('/first')).rejects.toThrow(/has halted/);
  });
});
