/** HDFS's permission model. The messages keep the forms that users' tools match on. */
import type { Directory, Inode } from '../../dbschema/rows.js';
import { exception } from '../../protocol/exceptions.js';
import type { Context, User } from './context.js';
import { checkNewPath, checkNewPathLength } from './names.js';
import type { ResolvedPath } from './resolved-path.js';

export const Access = { EXECUTE: 1, WRITE: 2, READ: 4, READ_EXECUTE: 5, ALL: 7 } as const;
type AccessName = keyof typeof Access;

export const STICKY = 0o1000;
/** The bits that HDFS keeps of a mode. */
export const MODE_BITS = 0o1777;

export function isChecked({ user, settings }: Pick<Context, 'user' | 'settings'>): boolean {
  return settings.permissionsEnabled && !user.isSuperuser;
}

export function permits(user: User, inode: Inode, access: AccessName): boolean {
  let bits = inode.mode;
  if (inode.owner === user.name) bits >>= 6;
  else if (user.groups.has(inode.group)) bits >>= 3;
  return (bits & Access[access]) === Access[access];
}

/** Resolves a path that the caller may walk along. */
export function lookUp(context: Context, path: string): ResolvedPath {
  const resolved = context.view.resolve(path);
  checkTraverse(context, resolved, 'AccessControl');
  return resolved;
}

/** The same, for a path that is about to be made. */
export function lookUpNew(context: Context, path: string): ResolvedPath {
  checkNewPathLength(path);
  const resolved = context.view.resolve(path);
  checkNewPath(path, resolved.names);
  checkTraverse(context, resolved, 'ParentNotDirectory');
  return resolved;
}

/** What a call throws when its path leads through a file. */
type FileInPath = 'AccessControl' | 'ParentNotDirectory';

export function checkTraverse(context: Context, path: ResolvedPath, kind: FileInPath): void {
  const deepest = isChecked(context) ? path.ancestorDepth : -1;
  for (let depth = 0; depth <= deepest; depth++) {
    if (path.inodes[depth]!.isDirectory) checkAccess(context, path, depth, 'EXECUTE');
  }
  checkNoFileInPath(path, kind);
}

export function checkNoFileInPath(path: ResolvedPath, kind: FileInPath): void {
  const depth = path.ancestorDepth;
  if (depth < 0 || path.inodes[depth]!.isDirectory) return;
  throw exception(kind, `${path.pathTo(depth)} (is not a directory)`);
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
  const letters = Array.from('rwxrwxrwx', (letter, index) =>
    mode & (0o400 >> index) ? letter : '-',
  );
  if (mode & STICKY) letters[8] = mode & 1 ? 't' : 'T';
  return `"${path}":${owner}:${group}:${isDirectory ? 'd' : '-'}${letters.join('')}`;
}
