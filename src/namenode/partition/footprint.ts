/** What one run of an operation has depended on and changed, and whose that is. */
import type { MountTable } from '../../cluster/mount-table.js';
import type { Inode } from '../../dbschema/rows.js';
import type { Change } from '../changes.js';
import type { ResolvedPath } from '../operations/resolved-path.js';
import type { Scope } from './scopes.js';

/** How far below a path an operation reads. */
export type Reach = 'row' | 'children' | 'subtree';

export interface Span {
  readonly names: readonly string[];
  readonly reach: Exclude<Reach, 'row'>;
}

/**
 * A change is deep if the paths below it depend on it, for NameNodes cache the ancestors of their
 * mounts: their ids and permissions, but not their times or totals.
 */
export function scopesOf(paths: readonly ResolvedPath[], changes: readonly Change[]): Scope[] {
  const scopes: Scope[] = [];
  for (const { names, inodes, target } of paths) {
    for (const [depth, inode] of inodes.entries()) {
      const change = changeTo(inode, changes);
      if (change === 'none' && inode !== target) continue;
      scopes.push({ names: names.slice(0, depth), isDeep: change === 'deep' });
    }
    if (!target) scopes.push({ names: names.slice(0, inodes.length), isDeep: true });
  }
  return scopes;
}

function changeTo(inode: Inode, changes: readonly Change[]): 'none' | 'row' | 'deep' {
  let found: 'none' | 'row' = 'none';
  for (const change of changes) {
    if (change.kind !== 'inode' || change.row.id !== inode.id) continue;
    const { mode, owner, group } = change.row;
    const keepsPermissions = mode === inode.mode && owner === inode.owner && group === inode.group;
    if (change.action !== 'update' || !keepsPermissions) return 'deep';
    found = 'row';
  }
  return found;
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
  for (const { names } of spans)
    for (const owner of table.ownersOfChildren(names)) owners.add(owner);
  return owners;
}
