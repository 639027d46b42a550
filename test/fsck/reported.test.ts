/** `banyan fsck` on three NameNodes, with DataNodes that report when the test lets them. */
import { expect, test } from 'vitest';
import { startPuppets } from '../blocks/puppets.js';
import { useNameNodes } from '../namenode/test-namenode.js';
import { banyan } from '../support/banyan.js';
import { collect, startApi } from './fixtures.js';

const namenodes = useNameNodes();

/** A busy machine must not make a node stale, nor a silent one dead. */
const PATIENT = {
  'dfs.namenode.stale.datanode.interval': '5m',
  'dfs.namenode.heartbeat.recheck-interval': '5m',
};

async function start(settings = {}) {
  const troupe = await startPuppets(namenodes, 2, { settings: { ...PATIENT, ...settings } });
  const api = await startApi(troupe.coordination);
  const env = { ...process.env, BANYAN_SECRET: api.secret };
  const fsck = (...flags) => banyan(['fsck', '--url', api.url.href, ...flags], { env });
  return { ...troupe, api, fsck };
}

test('after a restore it waits for the DataNodes, and names what is set aside or lost', async () => {
  const { api, fsck, hdfs, nodes, ...troupe } = await start();
  await troupe.write('/a/appended', 2);
  const deleted = await troupe.write('/deleted', 2);
  await troupe.settled();
  const restore = await troupe.backUp();
  const appended = await troupe.append('/a/appended', 25);
  const young = await troupe.write('/b/young', 2);
  await hdfs.call('delete', { src: '/deleted' });
  await expect.poll(() => troupe.holdersOf(deleted)).toEqual([]);

  for (const node of nodes) node.isSilent = true;
  await restore();
  const early = await fsck();
  expect(early.exitCode).toBe(1);
  expect(early.stdout).toMatch(/^WARNING These DataNodes .* have yet to send a full report: 127/);
  expect(early.stdout).toMatch(/\n\/ could not be checked in full\n$/);

  for (const node of nodes) node.isSilent = false;
  await expect
    .poll(async () => (await collect(api)).findings)
    .toEqual([
      ...nodes.map(() => `ahead ${appended.blockId}`),
      'missing /deleted',
      'undecided /a/appended',
      ...nodes.map(() => `unknown ${young.blockId}`),
    ]);
  const damaged = await fsck();
  expect(damaged.exitCode).toBe(3);
  const nameOf = ({ blockId, generationStamp }) => `blk_${blockId}_${generationStamp}`;
  for (const { uuid, address } of nodes) {
    expect(damaged.stdout).toContain(`SET-ASIDE ${address}: ${nameOf(appended)}, 25 bytes, ahead`);
    expect(damaged.stdout).toContain(`SET-ASIDE ${address}: ${nameOf(young)}, 10 bytes, unknown`);
    expect(damaged.stdout).toMatch(new RegExp(`^unknown +${uuid} +${address} +1 +10 B$`, 'm'));
  }

  await hdfs.call('delete', { src: '/deleted' });
  const degraded = await fsck('--json');
  expect(degraded.exitCode).toBe(2);
  expect(JSON.parse(degraded.stdout).setAside).toHaveLength(4);
  expect([appended, young].map((block) => troupe.holdersOf(block).length)).toEqual([2, 2]);
});

test('it does not call a file healthy on the word of a DataNode that has fallen silent', async () => {
  const { api, nodes, ...troupe } = await start({ 'dfs.namenode.stale.datanode.interval': '1s' });
  await troupe.write('/file', 1, [nodes[0]]);
  await expect
    .poll(() => collect(api))
    .toMatchObject({ status: 'healthy', blocks: { healthy: 1 } });

  nodes[0].isSilent = true;
  await expect
    .poll(() => collect(api, { path: '/file' }))
    .toMatchObject({
      status: 'incomplete',
      entries: [{ type: 'warning', message: expect.stringContaining(`: ${nodes[0].address}.`) }],
    });
});
