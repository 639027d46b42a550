import type { Mount } from '../../src/cluster/mount-table.js';
import { fetchMounts, sendMountChange } from '../../src/proxy/admin-client.js';
import { NAMENODES, type Cluster } from './cluster.js';
import { persistently } from './persistently.js';

function nameNodeAfter(namenode: string) {
  return NAMENODES[(NAMENODES.indexOf(namenode) + 1) % NAMENODES.length];
}

/** Each attempt reads the table again, since one that has failed may have changed it. */
export function addMounts({ admin }: Cluster, wanted: readonly Mount[], signal: AbortSignal) {
  return persistently(async () => {
    const { mounts } = await fetchMounts(admin);
    for (const mount of wanted) {
      if (mounts.some(({ path }) => path === mount.path)) continue;
      await sendMountChange(admin, { action: 'add', ...mount });
    }
  }, signal);
}

/**
 * Gives a mount to `wanted`, or to another if that one has it by now. The version guards against a
 * failover in between, so success means that the owner has changed.
 */
export function moveMount({ admin }: Cluster, path: string, wanted: string, signal: AbortSignal) {
  return persistently(async () => {
    const { version, mounts } = await fetchMounts(admin);
    const owner = mounts.find((mount) => mount.path === path).namenode;
    const namenode = owner === wanted ? nameNodeAfter(owner) : wanted;
    await sendMountChange(admin, { action: 'move', path, namenode, expectedVersion: version });
  }, signal);
}

/** Gives the whole tree to a new owner. It has nothing cached, so it reads from the database. */
export function gatherMounts({ admin }: Cluster, signal: AbortSignal) {
  return persistently(async () => {
    const { mounts } = await fetchMounts(admin);
    for (const { path } of mounts) {
      if (path !== '/') await sendMountChange(admin, { action: 'remove', path });
    }
    const owner = mounts.find(({ path }) => path === '/').namenode;
    await sendMountChange(admin, { action: 'move', path: '/', namenode: nameNodeAfter(owner) });
  }, signal);
}
