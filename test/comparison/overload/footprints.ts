import { setTimeout as sleep } from 'node:timers/promises';
import { readClusterStatus } from '../../../src/cli/cluster-access.js';
import { residentBytes } from '../contenders.js';

/** By process, its resident bytes at the start and after each interval. */
export type Footprints = Record<string, number[]>;

export const INTERVALS = 6;

/** A server's memory has levelled off if it grows by less than this share. */
export const GROWTH_GOAL = 0.1;

export interface Growth {
  readonly earlyBytes: number;
  readonly lateBytes: number;
  readonly share: number;
  readonly isLevel: boolean;
}

const SERVERS = ['nn1', 'proxy1'];

export async function findServers(dataDir: string): Promise<Map<string, number>> {
  const { processes } = await readClusterStatus({ dataDir });
  const servers = processes.filter(({ id }) => SERVERS.includes(id));
  if (servers.length === 0) throw new Error(`The cluster has none of ${SERVERS.join(', ')}`);
  return new Map(servers.map(({ id, pid }) => [id, pid!]));
}

/** Compares the peaks of the flood's two halves, since a single sample may follow a collection. */
export function growthOf(samples: readonly number[]): Growth {
  const middle = Math.ceil(samples.length / 2);
  const earlyBytes = Math.max(...samples.slice(0, middle));
  const lateBytes = Math.max(...samples.slice(middle));
  const share = lateBytes / earlyBytes - 1;
  return { earlyBytes, lateBytes, share, isLevel: share < GROWTH_GOAL };
}

export async function watchFootprints(
  servers: ReadonlyMap<string, number>,
  timeMs: number,
  signal: AbortSignal,
): Promise<Footprints> {
  const footprints: Footprints = {};
  const start = performance.now();
  for (let interval = 0; interval <= INTERVALS; interval++) {
    const dueAt = start + (interval * timeMs) / INTERVALS;
    await sleep(Math.max(0, dueAt - performance.now()), null, { signal });
    for (const [id, pid] of servers) (footprints[id] ??= []).push(await residentBytes(pid));
  }
  return footprints;
}
