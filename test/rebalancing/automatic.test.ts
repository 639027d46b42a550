import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { withAdminApi } from '../../src/cli/cluster-access.js';
import { CoordinationHub } from '../../src/cluster/coordination-hub.js';
import { Peers } from '../../src/cluster/peers.js';
import { PeerProtocol } from '../../src/protocol/banyan/peer-protocol.js';
import { fetchMounts, fetchPlan } from '../../src/proxy/admin-client.js';
import { PATIENTLY, runningCluster } from '../cli/fixtures.js';
import { heat } from './hot-directories.js';

const HOT = ['/data/hot/a', '/data/hot/b', '/data/hot/c', '/data/hot/d'];
const COOL_DOWN_MS = 1000;
const SETTINGS = ['auto=true', `cool-down=${COOL_DOWN_MS}ms`, 'min-load=10'].flatMap((setting) => [
  '-D',
  `banyan.rebalance.${setting}`,
]);

/** What each NameNode says that it has served itself, of the paths that match. */
async function sharesOf(cluster, pattern) {
  const coordination = new CoordinationHub().connect();
  for (const { role, id, address, pid } of (await cluster.status()).processes) {
    if (role !== 'namenode') continue;
    const [host, port] = address.split(':');
    coordination.announce({ role, id, pid, address: { host, port: Number(port) } });
  }
  const secret = await withAdminApi({ dataDir: cluster.dataDir }, async (api) => api.secret);
  const peers = new Peers({ coordination, secret, timeoutMs: 60_000 });
  onTestFinished(() => peers.close());

  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const rates = [];
  for (const id of peers.namenodes) {
    const { subtrees } = await peers.call(id, PeerProtocol.methods.readLoad, {});
    const matching = subtrees.filter(({ path }) => pattern.test(path));
    rates.push(sum(matching.map(({ callsPerSecond }) => callsPerSecond)));
  }
  return rates.map((rate) => rate / sum(rates));
}

test('four hot directories are spread over four NameNodes, and then stay (FileScale, section 7.4)', async () => {
  const flags = ['--namenodes', '4', '--datanodes', '0', '--cache-size', '16m', ...SETTINGS];
  const cluster = await runningCluster({ flags });
  const readMounts = () => withAdminApi({ dataDir: cluster.dataDir }, fetchMounts);
  const ownerCount = async () => new Set((await readMounts()).mounts.map((m) => m.namenode)).size;

  const early = await heat(cluster, HOT, 'early');
  await expect.poll(ownerCount, PATIENTLY).toBe(4);
  const spread = await readMounts();
  await early.stop();

  // New names tell these calls from those before the moves, which the meters still remember.
  const late = await heat(cluster, HOT, 'late');
  await sleep(4 * COOL_DOWN_MS);
  await expect.poll(() => late.calls, PATIENTLY).toBeGreaterThan(5000);
  await late.stop();

  const shares = await sharesOf(cluster, /late/);
  expect(shares).toHaveLength(4);
  for (const share of shares) expect(share).toBeLessThanOrEqual(0.35);
  expect(await readMounts()).toEqual(spread);
  expect(
    (await withAdminApi({ dataDir: cluster.dataDir }, (api) => fetchPlan(api, false))).changes,
  ).toEqual([]);
  const actors = Array.from(cluster.run.stderr.matchAll(/(nn\d): Rebalanced/g), ([, id]) => id);
  expect(actors).toEqual(Array(3).fill(actors[0]));
});
