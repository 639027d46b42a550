import type { Inode } from '../../dbschema/rows.js';
import type { Context } from './context.js';
import { locate, type Locations } from './locations.js';
import { checkTraverse, lookUp } from './permissions.js';
import type { Request } from './requests.js';
import { withInheritedPolicy } from './storage-policy.js';

export interface Status {
  readonly inode: Inode;
  readonly locations: Locations | null;
}

export function getFileInfo(context: Context, { src = '' }: { src?: string }): Inode | null {
  const path = context.view.resolve(src);
  // For the superuser, a path through a file is merely absent.
  if (!context.user.isSuperuser) checkTraverse(context, path, 'AccessControl');
  const { target } = path;
  return target && withInheritedPolicy(target, path);
}

export function getLocatedFileInfo(
  context: Context,
  request: Request<'getLocatedFileInfo'>,
): Status | null {
  const inode = getFileInfo(context, request);
  return inode && statusOf(context, inode, true);
}

export function statusOf(context: Context, inode: Inode, withLocations: boolean): Status {
  const isLocated = withLocations && !inode.isDirectory;
  return { inode, locations: isLocated ? locate(context, inode, 0, inode.length) : null };
}

export function isFileClosed(context: Context, { src }: Request<'isFileClosed'>): boolean {
  return lookUp(context, src).existingFile().lease === null;
}

export function getPreferredBlockSize(
  context: Context,
  { filename }: Request<'getPreferredBlockSize'>,
): { bsize: number } {
  return { bsize: lookUp(context, filename).existingFile().blockSize };
}
