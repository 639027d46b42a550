/** The other names that `/.reserved` gives to paths. */
import { NO_PARENT, type Directory } from '../../dbschema/rows.js';
import { NO_POLICY } from '../../placement/storage-policies.js';
import { exception } from '../../protocol/exceptions.js';
import { joinPath } from '../../protocol/paths.js';
import type { Context } from './context.js';
import { RESERVED, splitPath } from './names.js';
import type { ResolvedPath } from './resolved-path.js';
import type { View } from './view.js';

export const BY_ID = '.inodes';
export const RAW = 'raw';

const DOT = 0x2e;

export function isReservedPath(path: string): boolean {
  return path.charCodeAt(1) === DOT && path.startsWith(`/${RESERVED}/`);
}

/** Such a path also shows the extended attributes of the `raw` namespace. */
export function isRawPath(path: string): boolean {
  return isReservedPath(path) && splitPath(path)[1] === RAW;
}

export function isReservedRoot({ names }: ResolvedPath): boolean {
  return names.length === 1 && names[0] === RESERVED;
}

/** Any other path under `/.reserved` is taken as it is, and so does not exist. */
export function resolveReserved(view: View, path: string): ResolvedPath {
  const [, kind, ...names] = splitPath(path);
  if (kind === RAW && names.join() !== RESERVED) return view.resolve(joinPath(names));
  const [number, ...below] = names;
  if (kind !== BY_ID || number === undefined) return view.resolve(path);

  const id = /^[+-]?\d+$/.test(number) ? Number(number) : -1;
  const wantsParent = below[0] === '..';
  const found = view.findAnywhere(id, wantsParent ? [] : below);
  if (!found) throw exception('FileNotFound', `File for given inode path does not exist: ${path}`);
  return wantsParent ? view.resolve(found.pathTo(Math.max(0, found.depth - 1))) : found;
}

/** What `/.reserved` itself, or with a name one of its two entries, is shown as. */
export function reservedDirectory({ settings, now }: Context, name: string): Directory {
  const isTop = name === '';
  return {
    isDirectory: true,
    parentId: NO_PARENT,
    name,
    id: 0,
    mode: isTop ? 0o1770 : 0o770,
    storagePolicy: NO_POLICY,
    owner: '',
    group: isTop ? '' : settings.superuserGroup,
    extras: '',
    modifiedAt: isTop ? 0 : now,
    accessedAt: isTop ? 0 : now,
    length: 0,
    space: 0,
    fileCount: 0,
    directoryCount: 0,
    ledger: '',
  };
}
