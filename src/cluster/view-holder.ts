import { isDeepStrictEqual } from 'node:util';
import type { ClusterView } from './coordination.js';
import { isSameTable } from './mount-table.js';

/** A link's copy of the view, and those who want to hear when it changes. */
export class ViewHolder {
  view: ClusterView = { members: [], mounts: undefined };
  private readonly listeners = new Set<() => void>();

  subscribe(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  update(change: Partial<ClusterView>): void {
    const { members, mounts } = { ...this.view, ...change };
    const hasSameMounts = isSameTable(mounts, this.view.mounts);
    if (hasSameMounts && isDeepStrictEqual(members, this.view.members)) return;
    this.view = { members, mounts: hasSameMounts ? this.view.mounts : mounts };
    for (const listener of [...this.listeners]) listener();
  }

  /** Nobody hears of later changes. */
  close(): void {
    this.listeners.clear();
  }
}
