import type { ByteWriter } from '../../protocol/bytes.js';
import { CELL_BYTES, Cells, NO_CELL, type Cell } from './cells.js';
import { CHANGED_AT, Draft, Entries, HEAD_PAYLOAD, Kind } from './entries.js';
import { BYTES_PER_ID, IdIndex } from './id-index.js';
import { KeyIndex, MAX_BYTES_PER_KEY } from './key-index.js';
import { scramble } from './scramble.js';
import { SET_WORDS, Siblings } from './siblings.js';

/** A cell, and the most that it adds to the indexes. */
export const BYTES_PER_CELL = CELL_BYTES + MAX_BYTES_PER_KEY + BYTES_PER_ID;

export type InodeKind = typeof Kind.Directory | typeof Kind.File;

export function isInode(kind: Kind): kind is InodeKind {
  return kind === Kind.Directory || kind === Kind.File;
}

/**
 * A family's key is its directory's id and this name, which no child can have. The key takes one
 * word of its payload. Then come the sets of its subdirectories and of its files.
 */
const FAMILY_NAME = '/';
const setOf = (kind: InodeKind) => HEAD_PAYLOAD + 1 + (kind === Kind.Directory ? 0 : SET_WORDS);
const INODE_KINDS = [Kind.Directory, Kind.File] as const;

/**
 * Entries by key, with inodes also by id and in order under their parents. It keeps these indexes
 * in step, and knows nothing of values or of when to evict.
 */
export class EntryTable {
  readonly cells = new Cells();
  readonly entries = new Entries(this.cells);
  private readonly byKey: KeyIndex<Draft>;
  private readonly byId: IdIndex;
  private readonly siblings: Siblings;
  private readonly draft = new Draft();
  private readonly familyKey = new Draft().setKey(0, FAMILY_NAME);
  /** The family of `familyKey`, if it is known. One call often asks for the same several times. */
  private lastFamily: Cell = NO_CELL;

  /** A secret `seed` keeps clients from choosing names that collide. */
  constructor(
    expectedCells: number,
    private readonly seed: number,
  ) {
    const { cells, entries } = this;
    this.byKey = new KeyIndex(entries, expectedCells);
    this.byId = new IdIndex(cells, entries, expectedCells);
    this.siblings = new Siblings(cells, entries, seed);
  }

  get inodeCount(): number {
    return this.byId.size;
  }

  /** After a `find`, the value for `store` is appended to this. */
  get value(): ByteWriter {
    return this.draft.payload;
  }

  find(parentId: number, name: string): Cell {
    return this.findKey(this.draft.setKey(parentId, name));
  }

  findInode(id: number): Cell {
    return this.byId.find(id);
  }

  /** Like `findInode`, but prepares for a `store` as `find` does, if the inode is here. */
  select(id: number): Cell {
    const entry = this.findInode(id);
    if (entry !== NO_CELL) this.entries.readKey(entry, this.draft);
    return entry;
  }

  childrenAfter(parentId: number, kind: InodeKind, name: string, limit: number): Cell[] {
    const family = this.findFamily(parentId);
    if (family === NO_CELL) return [];
    return this.siblings.after(family, setOf(kind), this.draft.setKey(parentId, name), limit);
  }

  childCount(parentId: number, kind: InodeKind): number {
    const family = this.findFamily(parentId);
    return family === NO_CELL ? 0 : this.siblings.size(family, setOf(kind));
  }

  changedAt(entry: Cell): number {
    return this.cells.get(entry, CHANGED_AT);
  }

  setChangedAt(entry: Cell, position: number): void {
    this.cells.set(entry, CHANGED_AT, position | 0);
  }

  /**
   * Writes the entry for the key of the last `find`, given what that returned, and returns how many
   * cells it takes.
   */
  store(found: Cell, kind: Kind, id: number, changedAt: number): number {
    const { draft, entries } = this;
    const entry = found === NO_CELL ? this.cells.allocate() : found;
    const keepsPlace = entries.kind(entry) === kind && entries.id(entry) === id;
    if (!keepsPlace) this.unindexInode(entry, draft);
    const size = entries.write(entry, kind, id, draft);
    this.setChangedAt(entry, changedAt);
    if (found === NO_CELL) this.byKey.insert(entry, this.hashKey(draft));
    if (!keepsPlace) this.indexInode(entry, draft);
    return size;
  }

  remove(entry: Cell): void {
    const key = this.entries.readKey(entry, this.draft);
    this.unindexInode(entry, key);
    this.byKey.remove(entry, this.hashKey(key));
    this.cells.freeChain(entry);
  }

  private indexInode(entry: Cell, key: Draft): void {
    const kind = this.entries.kind(entry);
    if (!isInode(kind)) return;
    this.byId.insert(entry);
    const family = this.findFamily(key.parentId) || this.addFamily();
    this.siblings.add(family, setOf(kind), entry, key);
  }

  private unindexInode(entry: Cell, key: Draft): void {
    const { cells, siblings } = this;
    const kind = this.entries.kind(entry);
    if (!isInode(kind)) return;
    this.byId.remove(entry);
    const family = this.findFamily(key.parentId);
    siblings.remove(family, setOf(kind), entry, key);
    if (INODE_KINDS.every((each) => siblings.size(family, setOf(each)) === 0)) {
      this.byKey.remove(family, this.hashKey(this.familyKey));
      cells.freeChain(family);
      this.lastFamily = NO_CELL;
    }
  }

  private findFamily(parentId: number): Cell {
    const { familyKey } = this;
    if (familyKey.parentId !== parentId || this.lastFamily === NO_CELL) {
      familyKey.parentId = parentId;
      this.lastFamily = this.findKey(familyKey);
    }
    return this.lastFamily;
  }

  /** Adds the family that `findFamily` has just missed. */
  private addFamily(): Cell {
    const { cells, familyKey } = this;
    const family = cells.allocate();
    this.entries.write(family, Kind.Family, 0, familyKey);
    for (const kind of INODE_KINDS) this.siblings.clear(family, setOf(kind));
    this.byKey.insert(family, this.hashKey(familyKey));
    return family;
  }

  private findKey(key: Draft): Cell {
    return this.byKey.find(key, this.hashKey(key));
  }

  private hashKey(key: Draft): number {
    return scramble(key.hashName(Math.imul(key.parentId | 0, 0x85ebca6b) ^ this.seed));
  }
}
