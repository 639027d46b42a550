import fc from 'fast-check';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { checkpointName, timeOfCheckpoint } from '../../src/namenode/trash/checkpoint-names.js';
import { emptyAllTrash, startEmptier } from '../../src/namenode/trash/emptier.js';
import { readSettings } from '../../src/settings/settings.js';
import { SUPERUSER, useNameNodes } from '../namenode/test-namenode.js';
import { startPartitions } from '../namenode/test-partitions.js';
import { recordingLogger } from '../support/block-layer.js';
import { seedFor } from '../support/random.js';

const namenodes = useNameNodes();
const NOW = Date.UTC(2026, 5, 1);
const HOUR = 3_600_000;

afterEach(() => vi.unstubAllEnvs());

describe('the name of a checkpoint', () => {
  it.each([
    ['260301140509', '2026-03-01T14:05:09+01:00'],
    ['260301140509-12', '2026-03-01T14:05:09+01:00'],
    ['2603011405', '2026-03-01T14:05:00+01:00'],
    ['991231235959', '1999-12-31T23:59:59+01:00'],
    ['261025023000', '2026-10-25T02:30:00+01:00'],
    ['261301000000', undefined],
    ['260301140509.keep', undefined],
    ['Current', undefined],
  ])('%s stands for %s', (name, time) => {
    vi.stubEnv('TZ', 'Europe/Berlin');
    expect(timeOfCheckpoint(name, NOW)).toBe(time && Date.parse(time));
  });

  it.each(['UTC', 'America/New_York', 'Australia/Lord_Howe'])('never reads older in %s', (zone) => {
    vi.stubEnv('TZ', zone);
    const property = fc.property(fc.integer({ min: 0, max: 366 * 24 * 6 }), (step) => {
      const time = NOW + step * 600_000;
      expect([0, HOUR / 2, HOUR]).toContain(timeOfCheckpoint(checkpointName(time), NOW) - time);
    });
    fc.assert(property, { seed: seedFor('checkpoint names'), numRuns: 2000 });
  });
});

describe('the emptier', () => {
  it('deletes old checkpoints and makes new ones, on all partitions, and touches nothing else', async () => {
    const values = { 'fs.trash.interval': '120', 'dfs.ls.limit': '2' };
    const mounts = { '/user/ann': 'nn2', '/user/bob/.Trash/Current': 'nn3' };
    const { hdfs } = await startPartitions(namenodes, mounts, { settings: values });
    expect((await hdfs.call('getServerDefaults')).serverDefaults.trashInterval).toBe(120);
    const [old, young] = [4 * HOUR, HOUR].map((age) => checkpointName(Date.now() - age));
    const homes = ['/user/ann', '/user/bob'];
    for (const home of homes) {
      for (const name of [old, `${old}-1`, young, 'Current', 'notes'])
        await hdfs.writeFile(`${home}/.Trash/${name}/from-${name}`, []);
    }
    const others = [`/user/ann/${old}`, '/user/a-file', '/user/abe/.Trash', `/x/.Trash/${old}`];
    for (const src of others) await hdfs.writeFile(src, []);

    const logger = recordingLogger();
    await emptyAllTrash(hdfs.rpc, readSettings(values), logger);
    for (const home of homes) {
      const made = (await hdfs.names(`${home}/.Trash`)).filter((name) => name !== young);
      expect(made).toEqual([expect.stringMatching(/^\d{12}$/), 'notes']);
      expect(await hdfs.names(`${home}/.Trash/${made[0]}`)).toEqual(['from-Current']);
      expect(await hdfs.stat(`${home}/.Trash/${young}`)).toBeDefined();
    }
    for (const src of others) expect(await hdfs.stat(src)).toBeDefined();
    expect(logger.lines).toEqual(Array(4).fill(expect.stringContaining('Deleted the trash')));
  });

  it("follows no link out of a user's trash, and goes on to the next user", async () => {
    const { hdfs } = await namenodes.start();
    const old = checkpointName(Date.now() - 4 * HOUR);
    for (const src of [`/data/${old}`, '/data/Current', '/user/zoe/.Trash/Current'])
      await hdfs.call('mkdirs', { src });
    for (const link of ['/user/ann/.Trash', `/user/bob/.Trash/${old}`]) {
      const request = { link, target: '/data', dirPerm: { perm: 0o755 }, createParent: true };
      await hdfs.call('createSymlink', request);
    }
    await emptyAllTrash(hdfs.rpc, readSettings({ 'fs.trash.interval': '60' }), recordingLogger());
    expect(await hdfs.names('/data')).toEqual([old, 'Current']);
    expect(await hdfs.names('/user/bob/.Trash')).toEqual([]);
    expect(await hdfs.names('/user/zoe/.Trash')).toEqual([expect.stringMatching(/^\d{12}$/)]);
  });

  it('runs at the owner of the root alone', async () => {
    const { hdfs, all, changeMount } = await startPartitions(namenodes);
    await changeMount('move', '/', 'nn2');
    const settings = readSettings({ 'fs.trash.interval': '0.005' });
    const loggers = all.map(({ id, router: { address }, coordination }) => {
      const logger = recordingLogger();
      const emptier = startEmptier({
        id,
        address,
        superuser: SUPERUSER,
        coordination,
        settings,
        logger,
      });
      onTestFinished(() => emptier.close());
      return logger;
    });
    await hdfs.call('mkdirs', { src: '/user/ann/.Trash/Current' });
    await expect.poll(() => loggers.map(({ lines }) => lines.length)).toEqual([0, 1, 0]);
    expect(await hdfs.names('/user/ann/.Trash')).toEqual([]);
  });
});
