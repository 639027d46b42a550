import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { withAdminApi } from '../../src/cli/cluster-access.js';
import { fetchMounts, fetchPlan, sendMountChange } from '../../src/proxy/admin-client.js';
import { heat } from '../rebalancing/hot-directories.js';
import { banyan } from '../support/banyan.js';
import { startCluster } from '../support/cluster.js';
import { HdfsCalls } from '../support/hdfs-calls.js';
import { expectRefusal, PATIENTLY } from './fixtures.js';

const ROOT = { path: '/', namenode: 'nn1' };
let cluster;

const run = (line) => banyan([...line.split(' '), '--data-dir', cluster.dataDir]);
const readMounts = () => withAdminApi({ dataDir: cluster.dataDir }, fetchMounts);
const change = (body) =>
  withAdminApi({ dataDir: cluster.dataDir }, (api) => sendMountChange(api, body));

async function succeed(line) {
  const { exitCode, stdout, stderr } = await run(line);
  expect({ exitCode, stderr }).toEqual({ exitCode: 0, stderr: '' });
  return stdout;
}

beforeAll(async () => {
  const flags = ['--namenodes', '3', '--datanodes', '0', '--cache-size', '16m'];
  // One test makes a NameNode hang, and the later ones need its mounts where they were.
  cluster = await startCluster({ flags: [...flags, '-D', 'banyan.failover.lease=1m'] });
});
afterEach(async () => {
  const { mounts } = await readMounts();
  for (const { path } of mounts.slice(1)) await change({ action: 'remove', path });
});
afterAll(() => cluster?.close());

describe('banyan mount', () => {
  test('adds, moves, lists and removes a mount, and its files stay', async () => {
    const calls = new HdfsCalls(await cluster.connect());
    await calls.writeFile('/w/é/file', []);

    expect(await succeed('mount add /w/é/ nn2')).toBe('/w/é is on nn2\n');
    expect(JSON.parse(await succeed('mount list --json'))).toEqual([
      ROOT,
      { path: '/w/é', namenode: 'nn2' },
    ]);
    expect(await succeed('mount move /w/é nn3')).toBe('/w/é is on nn3\n');
    expect(await succeed('mount list')).toBe('PATH  NAMENODE\n/     nn1\n/w/é  nn3\n');
    expect(await succeed('mount remove /w/é')).toContain('served by nn1');
    expect((await readMounts()).mounts).toEqual([ROOT]);
    expect(await calls.names('/w/é')).toEqual(['file']);
  });

  test.each([
    ['add /a nn9', /no NameNode "nn9".*nn1, nn2, nn3/],
    ['add /a/../b nn2', /cannot be a mount: it contains \. or \.\./],
    ['remove /', /\/ is always mounted/],
    ['add /a', /missing required argument 'namenode'/],
  ])('refuses "%s", and changes nothing', async (line, cause) => {
    const before = await readMounts();
    expectRefusal(await run(`mount ${line}`), cause);
    expect(await readMounts()).toEqual(before);
  });

  test('a change for a table that has since changed is refused', async () => {
    const expectedVersion = (await readMounts()).version;
    const add = (path) => change({ action: 'add', path, namenode: 'nn2', expectedVersion });

    const outcomes = await Promise.allSettled([add('/first'), add('/second')]);

    expect(outcomes.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
    expect((await readMounts()).version).toBe(expectedVersion + 1);
  });

  test('the table can be read while the longest-standing NameNode hangs', async () => {
    const { pid } = await cluster.process('nn1');
    process.kill(pid, 'SIGSTOP');
    try {
      expect((await readMounts()).mounts).toEqual([ROOT]);
    } finally {
      process.kill(pid, 'SIGCONT');
    }
  });
});

test('banyan rebalance shows a plan, carries it out when told, and merges when told', async () => {
  await change({ action: 'add', path: '/cold', namenode: 'nn1' });
  const before = await readMounts();
  const load = await heat(cluster, ['/hot/a', '/hot/b', '/hot/c']);
  await expect.poll(() => load.calls, PATIENTLY).toBeGreaterThan(3000);

  const shown = await succeed('rebalance');
  expect(shown).toMatch(/^The load is uneven.*nn1/);
  expect(shown).toMatch(/^\/hot\/b +nn1 +[\d,]+ +\d+ +\d\d%$/m);
  expect(shown).toMatch(/^nn3 +0 +0 +0% +\d\d%$/m);
  expect(shown).toMatch(/^add \/hot\/. nn2 +It has \d\d% of the load/m);
  expect(await readMounts()).toEqual(before);

  expect((await succeed('rebalance --apply')).match(/^Done: add \/hot\/./gm)).toHaveLength(2);
  const { mounts } = await readMounts();
  const moved = mounts.filter(({ path }) => path.startsWith('/hot/'));
  expect(moved.map(({ namenode }) => namenode).sort()).toEqual(['nn2', 'nn3']);

  const plan = JSON.parse(await succeed('rebalance --merge --json'));
  expect(plan).toMatchObject({ version: before.version + 2, coldMounts: ['/cold'] });
  expect(plan.changes).toMatchObject([{ action: 'remove', path: '/cold' }]);
  await load.stop();
});

test('the first calls after the NameNodes have restarted succeed', async () => {
  const nameNodes = async () =>
    (await cluster.status()).processes.filter(({ role }) => role === 'namenode');
  const isBack = ({ restarts, state }) => restarts > 0 && state === 'running';
  const plan = () => withAdminApi({ dataDir: cluster.dataDir }, (api) => fetchPlan(api, false));
  await plan();

  for (const { pid } of await nameNodes()) process.kill(pid, 'SIGKILL');
  await expect.poll(async () => (await nameNodes()).every(isBack), PATIENTLY).toBe(true);

  expect((await plan()).namenodes).toHaveLength(3);
  expect((await change({ action: 'add', path: '/a', namenode: 'nn3' })).mounts).toHaveLength(2);
});
