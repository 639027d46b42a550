/** Real NameNodes are killed and paused while files move between them. */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { withAdminApi } from '../../src/cli/cluster-access.js';
import { sendMountChange } from '../../src/proxy/admin-client.js';
import { HdfsCalls } from '../support/hdfs-calls.js';
import { Random, seedFor } from '../support/random.js';
import { runningCluster } from './fixtures.js';

const IDS = ['nn1', 'nn2', 'nn3'];
const FILES = 12;
const FAULTS = 8;

/** Each NameNode has the directory of its own name. */
async function start() {
  // With the usual lease, one that is paused might be replaced, and exit at some time after it wakes.
  const flags = ['--datanodes', '0', '-D', 'banyan.failover.lease=1m'];
  const cluster = await runningCluster({ namenodes: 3, flags });
  const hdfs = new HdfsCalls(await cluster.connect());
  for (const namenode of IDS) {
    const change = { action: 'add', path: `/${namenode}`, namenode };
    await withAdminApi({ dataDir: cluster.dataDir }, (admin) => sendMountChange(admin, change));
    await hdfs.call('mkdirs', { src: change.path });
  }
  return { cluster, hdfs };
}

test('every move takes effect once, and none fails', async () => {
  const random = new Random(seedFor('moves under faults'));
  const { cluster, hdfs } = await start();
  const places = Array.from({ length: FILES }, (_, n) => `/nn1/${n}-0`);
  for (const src of places) await hdfs.call('create', { src });

  let moves = 0;
  let isDone = false;
  const movers = places.map(async (_, n) => {
    const choices = random.fork();
    while (!isDone) {
      const dst = `/${choices.pick(IDS)}/${n}-${++moves}`;
      await hdfs.call('rename2', { src: places[n], dst });
      places[n] = dst;
    }
  });
  const inflictFaults = async () => {
    for (let fault = 0; fault < FAULTS; fault++) {
      const before = [...places];
      await expect.poll(() => places.every((place, n) => place !== before[n])).toBe(true);
      const { pid } = await cluster.process(random.pick(IDS));
      const isPause = fault % 3 === 2;
      process.kill(pid, isPause ? 'SIGSTOP' : 'SIGKILL');
      // Longer than anyone waits for a coordinator.
      if (isPause) await sleep(4000).then(() => process.kill(pid, 'SIGCONT'));
      const states = async () => (await cluster.status()).processes.map(({ state }) => state);
      await expect.poll(() => isPause || cluster.pids().every((each) => each !== pid)).toBe(true);
      await expect.poll(async () => new Set(await states())).toEqual(new Set(['running']));
    }
  };
  await Promise.all([inflictFaults().finally(() => (isDone = true)), ...movers]);

  const found = [];
  for (const id of IDS) found.push(...(await hdfs.names(`/${id}`)).map((name) => `/${id}/${name}`));
  expect(found.sort()).toEqual(places.toSorted());
});

test('a paused NameNode delays only the calls that need it', async () => {
  const { cluster, hdfs } = await start();
  for (const src of ['/nn2/1', '/nn2/2']) await hdfs.call('create', { src });
  const { pid } = await cluster.process('nn1');
  process.kill(pid, 'SIGSTOP');
  const held = hdfs.call('rename2', { src: '/nn2/1', dst: '/nn1/1' });
  try {
    await hdfs.call('renewLease');
    await hdfs.call('rename2', { src: '/nn2/2', dst: '/nn3/2' });
    expect([await hdfs.names('/nn2'), await hdfs.names('/nn3')]).toEqual([['1'], ['2']]);
  } finally {
    process.kill(pid, 'SIGCONT');
  }
  await held;
  expect(await hdfs.names('/nn1')).toEqual(['1']);
});
