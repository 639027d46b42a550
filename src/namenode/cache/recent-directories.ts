import type { Directory, Inode } from '../../dbschema/rows.js';
import type { Cell } from './cells.js';

const SLOTS = 4096;

export interface RecentDirectory {
  readonly entry: Cell;
  directory: Directory;
  /** Of its last change, unless that had been flushed already. */
  position: number;
  /** Whether its times and totals are newer than those in the entry. */
  isAhead: boolean;
  /** False once it has been moved, deleted, evicted, displaced or given other permissions. */
  isCurrent: boolean;
}

/**
 * Directories as ready objects, since every path leads through the same few and every write changes
 * one. Slots are chosen from a glance at the name: reading all of it is most of what a lookup costs,
 * and a clash is only a miss.
 */
export class RecentDirectories {
  private readonly slots = new Array<RecentDirectory | undefined>(SLOTS).fill(undefined);

  get(parentId: number, name: string): RecentDirectory | undefined {
    const recent = this.slots[slotOf(parentId, name)];
    const isSame = recent?.directory.parentId === parentId && recent.directory.name === name;
    return isSame ? recent : undefined;
  }

  /** Returns the directory that had to make way, if any. */
  add(entry: Cell, directory: Directory, position: number): RecentDirectory | undefined {
    const slot = slotOf(directory.parentId, directory.name);
    const displaced = this.slots[slot];
    this.slots[slot] = { entry, directory, position, isAhead: false, isCurrent: true };
    if (displaced) displaced.isCurrent = false;
    return displaced;
  }

  delete({ parentId, name }: Inode): void {
    const recent = this.get(parentId, name);
    if (!recent) return;
    recent.isCurrent = false;
    this.slots[slotOf(parentId, name)] = undefined;
  }
}

function slotOf(parentId: number, name: string): number {
  let hash = Math.imul(parentId | 0, 0x9e3779b1) + name.length;
  for (let index = Math.max(0, name.length - 3); index < name.length; index++) {
    hash = (Math.imul(hash, 31) + name.charCodeAt(index)) | 0;
  }
  return hash & (SLOTS - 1);
}
