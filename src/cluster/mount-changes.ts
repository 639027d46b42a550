/** The rules for changing the mount table. */
import { exception } from '../protocol/exceptions.js';
import { joinPath, namesAlong } from '../protocol/paths.js';
import { MountTable } from './mount-table.js';

export const MAX_MOUNTS = 2000;
/** With this, the largest table still fits in one ZooKeeper node. */
export const MAX_MOUNT_PATH_BYTES = 400;

export type MountChange =
  | { readonly action: 'add' | 'move'; readonly path: string; readonly namenode: string }
  | { readonly action: 'remove'; readonly path: string };

function refusal(reason: string): Error {
  return exception('HadoopIllegalArgument', reason);
}

/** Returns the path as the table spells it, or throws the reason why it cannot be mounted. */
export function checkMountPath(path: string): string {
  const malformed = (reason: string) =>
    refusal(`${JSON.stringify(path.slice(0, MAX_MOUNT_PATH_BYTES))} cannot be a mount: ${reason}`);
  if (!path.startsWith('/')) throw malformed('it does not begin with /');
  if (Buffer.byteLength(path) > MAX_MOUNT_PATH_BYTES) {
    throw malformed(`it is longer than ${MAX_MOUNT_PATH_BYTES} bytes`);
  }
  if (path.includes('//')) throw malformed('it contains an empty name');
  if (path.includes(':')) throw malformed('it contains a colon');
  if (/[\p{Cc}\p{Cs}]/u.test(path)) throw malformed('it contains an unprintable character');
  const names = namesAlong(path);
  if (names.includes('.') || names.includes('..')) throw malformed('it contains . or ..');
  if (names[0] === '.reserved') throw malformed('it is reserved');
  return joinPath(names);
}

/** The next table. `namenodes` are those that may be given a mount. */
export function changeMounts(
  table: MountTable,
  change: MountChange,
  namenodes: readonly string[],
): MountTable {
  const path = checkMountPath(change.path);
  const present = table.mounts.find((mount) => mount.path === path);
  const others = table.mounts.filter((mount) => mount !== present);
  if (change.action === 'add') {
    if (present) throw refusal(`${path} is already mounted, on ${present.namenode}`);
    if (others.length >= MAX_MOUNTS) throw refusal(`There can be at most ${MAX_MOUNTS} mounts`);
  } else if (!present) {
    throw refusal(`${path} is not a mount`);
  }

  if (change.action === 'remove') {
    if (path === '/') throw refusal('/ is always mounted: it can be moved, but not removed');
    return new MountTable(table.version + 1, others);
  }
  const { namenode } = change;
  if (!namenodes.includes(namenode)) {
    const known = namenodes.toSorted().join(', ');
    throw refusal(`There is no NameNode ${JSON.stringify(namenode)}. These are running: ${known}`);
  }
  return new MountTable(table.version + 1, [...others, { path, namenode }]);
}
