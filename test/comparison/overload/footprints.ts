import { setTimeout as sleep } from 'node:timers/promises';
import { readClusterStatus } from '../../../src/cli/cluster-access.js';
import { residentBytes } from '../contenders.js';

/** By process, its resident bytes at the start and after each interval. */
export type Footprints = Record<string, number[]>;

export const INTERVALS = 6;

const SERVERS = ['nn1', 'proxy1'];

export async function findServers(dataDir: string): Promise<Map<string, number>> {
  const { processes } = await readClusterStatus({ dataDir });
  const servers = processes.filter(({ id }) => SERVERS.includes(id));
  return new Map(servers.map(({ id, pid }) => [id, pid!]));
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
