import { joinPath } from '../../protocol/paths.js';
import type { Edit } from '../operations/edit.js';
import type { ResolvedPath } from '../operations/resolved-path.js';
import { ownersOf, scopesOf, type Reach, type Span } from './footprint.js';
import type { Freezes } from './freezes.js';
import type { Ownership } from './ownership.js';

/** Why a call cannot be answered from this NameNode's cache just now. */
export type Detour =
  | { readonly kind: 'forward'; readonly path: string }
  | { readonly kind: 'wait'; readonly thawed: Promise<void> }
  | { readonly kind: 'transaction'; readonly owners: ReadonlySet<string>; readonly reach: Reach };

/** Keeps calls to the rows that this NameNode owns and has not frozen. */
export class Borders {
  constructor(
    private readonly ownership: Ownership,
    readonly freezes: Freezes,
  ) {}

  /** Whether the whole namespace is at hand, so that there is nothing to check. */
  get areOpen(): boolean {
    return this.ownership.isSole && this.freezes.areNone;
  }

  owns(names: readonly string[], depth = names.length): boolean {
    return this.ownership.table.ownerOf(names, depth) === this.ownership.namenode;
  }

  /** Whether the cached totals of the directory at `depth` can be relied on. */
  hasTotalsOf(names: readonly string[], depth: number): boolean {
    if (this.areOpen) return true;
    return this.owns(names, depth) && !this.freezes.find((scopes) => scopes.hasRow(names, depth));
  }

  detourForPath(names: readonly string[], isFirst: boolean): Detour | undefined {
    const { table, namenode } = this.ownership;
    const owner = table.ownerOf(names);
    if (owner === namenode) return waitFor(this.freezes.find((scopes) => scopes.touches(names)));
    if (isFirst) return { kind: 'forward', path: joinPath(names) };
    return { kind: 'transaction', owners: new Set([owner]), reach: 'row' };
  }

  detourForSpan(span: Span): Detour | undefined {
    const owners = ownersOf(this.ownership.table, [], [span]);
    if (this.areOthersAmong(owners)) return { kind: 'transaction', owners, reach: span.reach };
    const { names, reach } = span;
    return waitFor(
      this.freezes.find((scopes) =>
        reach === 'row' ? scopes.hasRow(names) : scopes.touches(names),
      ),
    );
  }

  detourForEdit(paths: readonly ResolvedPath[], edit: Edit): Detour | undefined {
    if (this.areOpen && !edit.tree) return undefined;
    const needed = scopesOf(paths, edit.changes);
    const owners = ownersOf(this.ownership.table, needed);
    if (edit.tree) return { kind: 'transaction', owners, reach: 'subtree' };
    if (this.areOthersAmong(owners)) return { kind: 'transaction', owners, reach: 'row' };
    return waitFor(this.freezes.find((scopes) => needed.some((scope) => scopes.overlaps(scope))));
  }

  private areOthersAmong(owners: ReadonlySet<string>): boolean {
    return owners.size > 1 || !owners.has(this.ownership.namenode);
  }
}

function waitFor(thawed: Promise<void> | undefined): Detour | undefined {
  return thawed && { kind: 'wait', thawed };
}
