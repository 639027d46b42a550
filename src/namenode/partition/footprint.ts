/** What one run of an operation has depended on and changed, and whose that is. */
import type { MountTable } from '../../cluster/mount-table.js';
import { hasSameAttributes, type Inode } from '../../dbschema/rows.js';
import type { Change } from '../changes.js';
import type { ResolvedPath } from '../operations/resolved-path.js';
import type { Scope } from './scopes.js';

type InodeChange = Change & { readonly kind: 'inode' };

/** How far below a path an operation reads. */
export type Reach = 'row' | 'children' | 'subtree';

export interface Span {
  readonly names: readonly string[];
  readonly reach: Reach;
}

/**
 * A change is deep if the paths below it depend on it, for NameNodes cache the ancestors of their
 * mounts: their ids and attributes, but not their times or totals.
 */
export function scopesOf(paths: readonly ResolvedPath[], changes: readonly Change[]): Scope[] {
  const byId = new Map<number, InodeChange[]>();
  for (const change of changes) {
    if (change.kind !== 'inode') continue;
    const earlier = byId.get(change.row.id);
    if (earlier) earlier.push(change);
    else byId.set(change.row.id, [change]);
  }
  const scopes: Scope[] = [];
  for (const { names, inodes, target } of paths) {
    for (const [depth, inode] of inodes.entries()) {
      const change = changeTo(inode, byId.get(inode.id));
      if (change === 'none' && inode !== target) continue;
      scopes.push({ names: names.slice(0, depth), isDeep: change === 'deep' });
    }
    if (!target) scopes.push({ names: names.slice(0, inodes.length), isDeep: true });
  }
  return scopes;
}

function changeTo(
  inode: Inode,
  changes: readonly InodeChange[] | undefined,
): 'none' | 'row' | 'deep' {
  if (!changes) return 'none';
  const isShallow = ({ action, row }: InodeChange) =>
    action === 'update' && hasSameAttributes(row, inode);
  return changes.every(isShallow) ? 'row' : 'deep';
}

export function scopeOfSpan({ names, reach }: Span): Scope {
  return { names, isDeep: reach === 'subtree' };
}

export function ownersOf(
  table: MountTable,
  scopes: readonly Scope[],
  spans: readonly Span[] = [],
): Set<string> {
  const owners = new Set<string>();
  for (const { names, isDeep } of [...scopes, ...spans.map(scopeOfSpan)]) {
    owners.add(table.ownerOf(names));
    if (isDeep) for (const owner of table.ownersBelow(names)) owners.add(owner);
  }
  for (const { names } of spans.filter(({ reach }) => reach !== 'row'))
    for (const owner of table.ownersOfChildren(names)) owners.add(owner);
  return owners;
}
