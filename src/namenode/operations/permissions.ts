/** HDFS's permission model. The messages keep the forms that users' tools match on. */
import { extrasOf, hasAcl } from '../../dbschema/extras.js';
import type { Directory, Inode } from '../../dbschema/rows.js';
import { exception } from '../../protocol/exceptions.js';
import type { Context, User } from './context.js';
import type { ResolvedPath } from './resolved-path.js';

export const Access = {
  NONE: 0,
  EXECUTE: 1,
  WRITE: 2,
  WRITE_EXECUTE: 3,
  READ: 4,
  READ_EXECUTE: 5,
  READ_WRITE: 6,
  ALL: 7,
} as const;
export type AccessName = keyof typeof Access;

export const STICKY = 0o1000;
/** The bits that HDFS keeps of a mode. */
export const MODE_BITS = 0o1777;

export function isChecked({ user, settings }: Pick<Context, 'user' | 'settings'>): boolean {
  return settings.permissionsEnabled && !user.isSuperuser;
}

export function permits(user: User, inode: Inode, access: AccessName): boolean {
  const wanted = Access[access];
  const { mode } = inode;
  if (inode.owner === user.name) return allows(mode >> 6, wanted);
  const acl = hasAcl(inode) ? extrasOf(inode).acl : undefined;
  if (acl?.[0]?.scope !== 'ACCESS')
    return allows(user.groups.has(inode.group) ? mode >> 3 : mode, wanted);

  const entries = acl.filter(({ scope }) => scope === 'ACCESS');
  const own = entries.filter(({ type, name }) => type === 'USER' && name === user.name);
  const fitting =
    own.length > 0
      ? own
      : entries.filter(
          ({ type, name }) => type === 'GROUP' && user.groups.has(name || inode.group),
        );
  // With an ACL, the mode's middle bits are the mask.
  return fitting.length === 0
    ? allows(mode, wanted)
    : fitting.some(({ bits }) => allows(bits & (mode >> 3), wanted));
}

function allows(bits: number, wanted: number): boolean {
  return (bits & wanted) === wanted;
}

/** Checks the inode at `depth`, if there is one. */
export function checkAccess(
  context: Context,
  path: ResolvedPath,
  depth: number,
  access: AccessName,
): void {
  if (!isChecked(context)) return;
  const inode = path.inodes[depth];
  if (inode && !permits(context.user, inode, access)) {
    throw accessDenied(context.user, inode, path.pathTo(depth), access);
  }
}

/** Checks that the caller may take the target out of its directory. */
export function checkUnlink(context: Context, path: ResolvedPath): void {
  if (!isChecked(context)) return;
  const { parent, target } = path;
  if (parent && target) checkSticky(context.user, parent, target, () => path.toString());
  checkAccess(context, path, path.depth - 1, 'WRITE');
}

export function checkSticky(user: User, parent: Directory, child: Inode, path: () => string): void {
  if (!(parent.mode & STICKY) || parent.owner === user.name || child.owner === user.name) return;
  const childPath = path();
  const parentPath = childPath.slice(0, Math.max(1, childPath.lastIndexOf('/')));
  throw exception(
    'AccessControl',
    `Permission denied by sticky bit: user=${user.name}, path=${describe(child, childPath)}, ` +
      `parent=${describe(parent, parentPath)}`,
  );
}

/** As in HDFS, this holds even when permissions are switched off. */
export function checkOwner({ user }: Context, path: ResolvedPath): Inode {
  const inode = path.existing();
  if (user.isSuperuser || inode.owner === user.name) return inode;
  throw notOwner(user.name, path.toString());
}

export function notOwner(user: string, path: string): Error {
  return exception(
    'AccessControl',
    `Permission denied. user=${user} is not the owner of inode=${path}`,
  );
}

export function checkSuperuser(context: Pick<Context, 'user' | 'settings'>): void {
  if (!isChecked(context)) return;
  throw exception(
    'AccessControl',
    `Access denied for user ${context.user.name}. Superuser privilege is required`,
  );
}

export function accessDenied(user: User, inode: Inode, path: string, access: AccessName): Error {
  return exception(
    'AccessControl',
    `Permission denied: user=${user.name}, access=${access}, inode=${describe(inode, path)}`,
  );
}

function describe({ owner, group, mode, isDirectory }: Inode, path: string): string {
  return `"${path}":${owner}:${group}:${isDirectory ? 'd' : '-'}${formatMode(mode)}`;
}

export function formatMode(mode: number): string {
  const letters = Array.from('rwxrwxrwx', (letter, index) =>
    mode & (0o400 >> index) ? letter : '-',
  );
  if (mode & STICKY) letters[8] = mode & 1 ? 't' : 'T';
  return letters.join('');
}
