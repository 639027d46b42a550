/** What `du`, a listing and a recursive delete of a large tree cost, and what other calls feel of them. */
import { setTimeout as sleep } from 'node:timers/promises';
import { formatCount } from '../../../src/bench/report-text.js';
import { ClientProtocol } from '../../../src/protocol/messages/client-protocol.js';
import type { RpcClient } from '../../../src/protocol/rpc/client.js';
import { longestCallsDuring } from '../reports/namespace-load.js';
import { median } from '../summary.js';
import { countEntries } from './entries.js';
import type { Figure } from './figures.js';
import { check, millisecondsOf, type Rig } from './rig.js';

const { methods } = ClientProtocol;
const TOP = '/large';
const TREE = `${TOP}/mounted/tree`;
const GOAL_FILES = 1_000_000;
const BUSHY_TREE = '/bushy/tree';
const BUSHY_LEAVES = 100_000;
const IDLE_MS = 3000;

/** The other calls go to the tree's NameNode. The tree is under a quota that another one owns. */
export async function* measureLargeTree(
  rig: Rig,
  files: number,
  rounds: number,
): AsyncIterable<Figure[]> {
  await rig.partition('/load', 'nn2');
  await rig.partition(`${TOP}/mounted`, 'nn2');
  await rig.withClient(`Cannot prepare ${TREE}`, async (client) => {
    await client.call(methods.mkdirs, { src: TREE, masked: { perm: 0o755 }, createParent: true });
    await client.call(methods.setQuota, {
      path: TOP,
      namespaceQuota: BigInt(2 * files),
      storagespaceQuota: -1n,
    });
  });
  const fillingMs = await millisecondsOf(() => rig.filledWorkspace(TREE, files));
  yield [{ name: 'Files made under that quota', value: files / (fillingMs / 1000), unit: '/s' }];

  async function timed(
    name: string,
    times: number,
    work: (client: RpcClient) => Promise<unknown>,
    most?: number,
  ): Promise<Figure[]> {
    await rig.settle();
    const taken: number[] = [];
    const { readMs, writeMs } = await longestCallsDuring(rig, '/load', () =>
      rig.withClient(`${name} failed`, async (client) => {
        while (taken.length < times) taken.push(await millisecondsOf(() => work(client)));
      }),
    );
    const goal = most !== undefined && files === GOAL_FILES && { goal: { most } };
    return [
      { name: `${name}, median of ${times}`, value: median(taken), unit: 'ms', ...goal },
      { name: `${name}: longest other read`, value: readMs, unit: 'ms' },
      { name: `${name}: longest other write`, value: writeMs, unit: 'ms' },
    ];
  }

  const size = `${formatCount(files)} files`;
  yield await timed('Nothing', 1, () => sleep(IDLE_MS));
  yield await timed(`du of ${size}`, rounds, () => rig.checkFileCount(TREE, files), 200);
  yield await timed(
    `du of ${size} from above their mount`,
    rounds,
    () => rig.checkFileCount(TOP, files),
    200,
  );
  yield await timed(`Listing of ${size}`, 1, async (client) => {
    check((await countEntries(client, TREE)).files === files, `${TREE} lists too few files`);
  });
  yield await timed(`Delete of ${size}`, 1, async (client) => {
    await client.call(methods.delete, { src: TREE, recursive: true });
    const { usage } = await client.call(methods.getQuotaUsage, { path: TOP });
    check(usage.fileAndDirectoryCount === 2n, `${TOP} is still charged for the tree`);
  });
  yield await timed('Removal of their rows', 1, () => sleep(IDLE_MS));

  await prepareBushyTree(rig);
  const move = (src: string, dst: string) => (client: RpcClient) =>
    client.call(methods.rename2, { src, dst, overwriteDest: false });
  const bush = `${formatCount(BUSHY_LEAVES)} nested directories`;
  yield await timed(`Move of ${bush} into the others' quota`, 1, move(BUSHY_TREE, '/load/tree'));
}

/** The worst shape for a walk: a hundred directories of a hundred, each with ten more. */
async function prepareBushyTree(rig: Rig): Promise<void> {
  await rig.partition('/bushy', 'nn3');
  await rig.withClient(`Cannot prepare ${BUSHY_TREE}`, async (client) => {
    const make = (src: string) =>
      client.call(methods.mkdirs, { src, masked: { perm: 0o755 }, createParent: true });
    for (let top = 0; top < BUSHY_LEAVES / 1000; top++) {
      await Promise.all(
        Array.from({ length: 1000 }, (_, leaf) =>
          make(`${BUSHY_TREE}/${top}/${leaf % 100}/${leaf}`),
        ),
      );
    }
    const quota = { namespaceQuota: BigInt(10 * BUSHY_LEAVES), storagespaceQuota: -1n };
    await client.call(methods.setQuota, { path: '/load', ...quota });
  });
}
