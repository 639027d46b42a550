import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { scratchDirectory } from '../cli/fixtures.js';
import { pauseAt } from '../support/database-link.js';
import { NO_TIMED_FLUSH, useNameNodes } from './test-namenode.js';
import { startPartitions } from './test-partitions.js';

const namenodes = useNameNodes();

async function start(more = {}) {
  const mounts = { '/a': 'nn2', '/b': 'nn3' };
  const cluster = await startPartitions(namenodes, mounts, {
    settings: { ...NO_TIMED_FLUSH, ...more },
  });
  for (const src of ['/a', '/b']) await cluster.hdfs.call('mkdirs', { src });
  return cluster;
}

describe('a coordinator that goes quiet', () => {
  it.each([
    { moment: 'before its transaction', statement: 'SET LOCAL' },
    { moment: 'inside its transaction', statement: 'COPY inodes' },
  ])('$moment is left behind by the participant, and commits nothing', async ({ statement }) => {
    const cluster = await start();
    const { hdfs, nn2 } = cluster;
    await hdfs.call('create', { src: '/a/file' });
    await cluster.flush();
    const { paused, resume } = pauseAt(nn2.link, (request) => request.includes(statement));
    const rename = hdfs.outcome('rename2', { src: '/a/file', dst: '/b/file' });
    await paused;

    await hdfs.call('create', { src: '/b/file' });
    resume();
    expect(await rename).toBe('FileAlreadyExistsException');
    expect(await hdfs.names('/a')).toEqual(['file']);
    await cluster.expectSound();
  });

  it('after its commit has the change seen, and answers and audits it once it is back', async () => {
    const audits = await scratchDirectory();
    const cluster = await start({ 'banyan.audit.directory': audits });
    const { hdfs, nn2 } = cluster;
    await hdfs.call('create', { src: '/a/file' });
    expect(await hdfs.stat('/b/file')).toBeUndefined();
    let hasEntered = false;
    const { paused, resume } = pauseAt(nn2.link, (request) => {
      hasEntered ||= request.includes('SET LOCAL');
      return hasEntered && request.includes('COMMIT\0');
    });
    const rename = hdfs.call('rename', { src: '/a/file', dst: '/b/file' });
    await paused;

    expect(await hdfs.stat('/b/file')).toBeDefined();
    resume('cut');
    expect(await rename).toEqual({ result: true });
    expect(await hdfs.stat('/a/file')).toBeUndefined();
    const audit = () => readFile(join(audits, 'hdfs-audit-nn2.log'), 'utf8');
    await expect.poll(async () => (await audit()).match(/cmd=rename/g)).toHaveLength(1);
    await cluster.expectSound();
  });
});

describe('a transaction that is overtaken', () => {
  const move = { src: '/a/file', dst: '/b/file' };

  it('by a restart of a participant does not commit on the old freeze', async () => {
    const cluster = await start();
    const { hdfs, nn2, nn3 } = cluster;
    await hdfs.call('create', { src: move.src });
    await cluster.flush();
    const { paused, resume } = pauseAt(nn2.link, (request) => request.includes('READ COMMITTED'));
    const rename = hdfs.outcome('rename2', move);
    await paused;
    await nn3.crash();
    await nn3.start();
    await nn3.hdfs.call('create', { src: move.dst });
    resume();
    expect(await rename).toBe('FileAlreadyExistsException');
    await cluster.expectSound();
  });

  it('by a move of a mount does not freeze the old owner in place of the new', async () => {
    const cluster = await start();
    const { hdfs, nn1, nn2 } = cluster;
    await hdfs.call('create', { src: move.src });
    await cluster.flush();
    const { paused, resume } = pauseAt(nn2.link, (request) => request.includes('COMMIT\0'));
    const rename = hdfs.outcome('rename2', move);
    await paused;
    await cluster.changeMount('move', '/b', 'nn1');
    await nn1.hdfs.call('create', { src: move.dst });
    resume();
    expect(await rename).toBe('FileAlreadyExistsException');
    await cluster.expectSound();
  });

  it('by a slow load does not let that bring the old row back', async () => {
    const cluster = await start();
    const { hdfs, nn2, nn3 } = cluster;
    await hdfs.call('create', { src: move.src });
    await hdfs.call('create', { src: '/b/sibling' });
    await nn3.restartCold();
    await cluster.flush();
    const commit = pauseAt(nn2.link, (request) => request.includes('READ COMMITTED'));
    const rename = hdfs.call('rename2', move);
    await commit.paused;

    // The parent is frozen, but calls on its other children may load it.
    const load = pauseAt(nn3.link, (request) => request.includes('{"b"}'));
    const stat = nn3.hdfs.stat('/b/sibling');
    await load.paused;
    commit.resume();
    await rename;
    // A thaw that does not wait for the load is over well within this time.
    await sleep(300);
    load.resume();
    await stat;
    expect(await hdfs.stat('/b')).toMatchObject({ childrenNum: 2 });
    await cluster.expectSound();
  });
});
