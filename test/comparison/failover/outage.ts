/** How long a mount is out of service when its NameNode fails under load. */
import { setTimeout as sleep } from 'node:timers/promises';
import { readClusterStatus, withAdminApi } from '../../../src/cli/cluster-access.js';
import { ClientProtocol } from '../../../src/protocol/messages/client-protocol.js';
import { fetchMounts } from '../../../src/proxy/admin-client.js';
import type { LineSession } from '../../hadoop/line-session.js';
import { runMixedLoad } from '../partitions/mixed-load.js';
import { check, millisecondsOf, type Rig } from '../partitions/rig.js';

export const MOUNT = '/failing';
export const OWNER = 'nn2';

export type Fault = 'SIGKILL' | 'SIGSTOP';

export interface Stage {
  readonly rig: Rig;
  readonly dataDir: string;
  readonly java: LineSession;
}

export interface Outage {
  /** From the signal until a write that was sent after it had been answered. */
  readonly outageMs: number;
  readonly longestJavaRoundMs: number;
}

/** Long enough for the log to have a tail, and random, so that a fault meets any phase of the lease. */
const leadInMs = () => 3000 + 1000 * Math.random();
const LEAD_OUT_MS = 1000;
const POLL_MS = 100;

/** It throws if any client has seen more than a delay. */
export async function measureOutage(stage: Stage, fault: Fault): Promise<Outage> {
  const { rig, java } = stage;
  await waitUntilHome(stage);
  let outageMs = 0;
  let longestJavaRoundMs = 0;
  const load = await runMixedLoad(rig, MOUNT, async () => {
    await java.ask('start', `${MOUNT}/java`);
    await sleep(leadInMs(), null, { signal: rig.signal });
    outageMs = await inflict(stage, fault);
    await sleep(LEAD_OUT_MS, null, { signal: rig.signal });
    longestJavaRoundMs = Number(await java.ask('stop', `${MOUNT}/java`)) / 1e6;
  });
  check(load.firstError === null, `calls failed. The first: ${load.firstError}`);
  return { outageMs, longestJavaRoundMs };
}

/** The supervisor is paused meanwhile, or it would restart a killed NameNode before any takeover. */
async function inflict({ rig, dataDir }: Stage, fault: Fault): Promise<number> {
  const { processes } = await readClusterStatus({ dataDir });
  const pidOf = (id: string) => processes.find((each) => each.id === id)!.pid!;
  const request = { src: `${MOUNT}/probe`, masked: { perm: 0o755 }, createParent: true };
  return rig.withClient('The mount did not come back', async (client) => {
    process.kill(pidOf('supervisor'), 'SIGSTOP');
    try {
      process.kill(pidOf(OWNER), fault);
      return await millisecondsOf(async () => {
        // A signal takes a moment to arrive.
        await sleep(POLL_MS);
        await client.call(ClientProtocol.methods.mkdirs, request);
      });
    } finally {
      if (fault === 'SIGSTOP') process.kill(pidOf(OWNER), 'SIGCONT');
      process.kill(pidOf('supervisor'), 'SIGCONT');
    }
  });
}

export async function waitUntilHome({ rig, dataDir }: Stage): Promise<void> {
  for (;;) {
    const { mounts } = await withAdminApi({ dataDir }, fetchMounts);
    if (mounts.find(({ path }) => path === MOUNT)?.namenode === OWNER) return;
    await sleep(POLL_MS, null, { signal: rig.signal });
  }
}
