/** How the SDK's writer mends a pipeline that breaks. It needs three DataNodes, of any kind. */
import { connect, createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { listen } from '../../src/protocol/address.js';
import { Random, seedFor } from '../support/random.js';
import { BLOCK_SIZE, bytesFrom, connectForTest, expectBytes, workspace } from './fixtures.js';
import { startTap } from './tap.js';

/** How the header of a block's last packet ends: no data, and a request to sync. */
const END_OF_BLOCK = Buffer.from([0x18, 1, 0x25, 0, 0, 0, 0, 0x28, 1]);

const MOMENTS = {
  'at the start': () => true,
  'in mid-block': (passed: number) => passed > BLOCK_SIZE / 3,
  'at the last packet': (_, chunk: Buffer) => chunk.includes(END_OF_BLOCK),
};

/** Passes on what is sent to a DataNode, until the moment. Then it hangs up, once or for good. */
async function startFailingRelay(port: number, isMoment, { recovers }) {
  const relay = { port: 0, hasFailed: false };
  let passed = 0;
  const server = createServer((near) => {
    if (relay.hasFailed && !recovers) return void near.destroy();
    const far = connect({ host: '127.0.0.1', port });
    for (const socket of [near, far]) socket.on('error', () => {});
    near.on('close', () => far.end());
    far.pipe(near);
    near.on('data', (chunk) => {
      if (!relay.hasFailed && isMoment((passed += chunk.length), chunk)) {
        relay.hasFailed = true;
        near.destroy();
      } else {
        far.write(chunk);
      }
    });
  });
  onTestFinished(() => void server.close());
  relay.port = (await listen(server, { host: '127.0.0.1', port: 0 })).port;
  return relay;
}

export function describePipelines(url: () => string) {
  const random = new Random(seedFor('pipelines'));

  /** Appends to a file, through a pipeline that breaks. Returns the DataNodes that it ends up with. */
  async function appendAndBreak({ replication, place, moment, recovers = false }) {
    const { fs, root } = await workspace(url());
    const path = `${root}/f`;
    const content = bytesFrom(random, BLOCK_SIZE - 5);
    await fs.writeFile(path, content.subarray(0, 777), { replication });
    const locationsOf = async () => {
      let found;
      const spy = await startTap(url(), (_, { locations }) => void (found ??= locations));
      await (await connectForTest(spy.url)).readFile(path, { end: 0 });
      return found.blocks[0].locs;
    };
    await expect.poll(locationsOf).toHaveLength(replication);

    let relay, victim;
    async function divert({ method }, { block }) {
      if (method !== 'append') return;
      victim = { ...block.locs[place].id };
      relay = await startFailingRelay(victim.xferPort, MOMENTS[moment], { recovers });
      block.locs[place].id.xferPort = relay.port;
    }
    /** HDFS refuses to hear of a DataNode at another port. */
    function conceal(_, { newNodes = [], existings = [], excludes = [] }) {
      const ids = [...newNodes, ...[...existings, ...excludes].map(({ id }) => id)];
      const diverted = ids.find(({ xferPort }) => xferPort === relay.port);
      return diverted && Object.assign(diverted, victim);
    }
    const tap = await startTap(url(), divert, conceal);
    await (await connectForTest(tap.url)).appendFile(path, content.subarray(777));
    expect(relay.hasFailed).toBe(true);

    const uuids = tap
      .callsOf('updatePipeline')
      .at(-1)
      .request.newNodes.map(({ datanodeUuid }) => datanodeUuid);
    await expect
      .poll(async () => (await locationsOf()).map(({ id }) => id.datanodeUuid))
      .toEqual(expect.arrayContaining(uuids));
    for (const uuid of uuids) {
      const onlyThere = await startTap(url(), (_, { locations }) => {
        for (const block of locations?.blocks ?? [])
          block.locs = block.locs.filter(({ id }) => id.datanodeUuid === uuid);
      });
      expectBytes(await (await connectForTest(onlyThere.url)).readFile(path), content);
    }
    return { size: uuids.length, hasVictim: uuids.includes(victim.datanodeUuid) };
  }

  describe.each(Object.keys(MOMENTS))('a pipeline that breaks %s', (moment) => {
    test('gets a new DataNode in place of its first', async () => {
      const pipeline = await appendAndBreak({ replication: 2, place: 0, moment });
      expect(pipeline).toEqual({ size: 2, hasVictim: false });
    });

    test('goes on without its last, if there is no other', async () => {
      const pipeline = await appendAndBreak({ replication: 3, place: 2, moment });
      expect(pipeline).toEqual({ size: 2, hasVictim: false });
    });
  });

  test('a pipeline keeps its only DataNode if just the connection broke', async () => {
    const fault = { replication: 1, place: 0, moment: 'in mid-block', recovers: true };
    expect(await appendAndBreak(fault)).toEqual({ size: 1, hasVictim: true });
  });
}
