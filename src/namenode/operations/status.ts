import { isSymlink, type Inode } from '../../dbschema/rows.js';
import type { Context } from './context.js';
import { locate, type Locations } from './locations.js';
import { checkNotLink, checkTraverse, lookUp, lookUpLink, resolve } from './look-up.js';
import type { Request } from './requests.js';
import { isReservedRoot, reservedDirectory } from './reserved-paths.js';
import type { ResolvedPath } from './resolved-path.js';
import { withInheritedPolicy } from './storage-policy.js';

export interface Status {
  readonly inode: Inode;
  readonly locations: Locations | null;
}

export function getFileInfo(context: Context, { src = '' }: { src?: string }): Inode | null {
  return inodeAt(context, checkNotLink(reach(context, src)));
}

export function getFileLinkInfo(
  context: Context,
  { src }: Request<'getFileLinkInfo'>,
): Inode | null {
  const path = reach(context, src);
  if (path.target && isSymlink(path.target)) return path.target;
  return inodeAt(context, checkNotLink(path));
}

function reach(context: Context, src: string): ResolvedPath {
  const path = resolve(context, src);
  // For the superuser, a path through a file is merely absent.
  if (!context.user.isSuperuser) checkTraverse(context, path, 'AccessControl');
  return path;
}

function inodeAt(context: Context, path: ResolvedPath): Inode | null {
  const { target } = path;
  if (target) return withInheritedPolicy(target, path);
  return isReservedRoot(path) ? reservedDirectory(context, '') : null;
}

export function getLocatedFileInfo(
  context: Context,
  request: Request<'getLocatedFileInfo'>,
): Status | null {
  const inode = getFileInfo(context, request);
  return inode && statusOf(context, inode, true);
}

export function statusOf(context: Context, inode: Inode, withLocations: boolean): Status {
  const isLocated = withLocations && !inode.isDirectory && !isSymlink(inode);
  return { inode, locations: isLocated ? locate(context, inode, 0, inode.length) : null };
}

export function isFileClosed(context: Context, { src }: Request<'isFileClosed'>): boolean {
  return lookUp(context, src).existingFile().lease === null;
}

export function getPreferredBlockSize(
  context: Context,
  { filename }: Request<'getPreferredBlockSize'>,
): { bsize: number } {
  return { bsize: lookUpLink(context, filename).existingFile().blockSize };
}
