import { ByteReader, ByteWriter } from '../../protocol/bytes.js';
import { CELL_BYTES, Cells, NO_CELL, type Cell } from './cells.js';
import { CHANGED_AT, Entries, ID_CHAIN, Key, KEY_CHAIN, Kind, LEFT, RIGHT } from './entries.js';
import { HashIndex, scramble } from './hash-index.js';
import { OrderedIndex } from './ordered-index.js';

/** A cell, and its share of both hash indexes. */
export const BYTES_PER_CELL = CELL_BYTES + 8;

/** A tally's key is its directory's id and this name, which no child can have. */
const TALLY_NAME = '/';
const NO_VALUE = new ByteWriter(0);
const TWO_TO_32 = 2 ** 32;

export type InodeKind = typeof Kind.Directory | typeof Kind.File;

export function isInode(kind: Kind): kind is InodeKind {
  return kind === Kind.Directory || kind === Kind.File;
}

/** Tallies are not in the ordered index, so they keep their two counts in its links. */
function tallyWord(kind: InodeKind): number {
  return kind === Kind.Directory ? LEFT : RIGHT;
}

/**
 * Entries by key, with inodes also by id and in order, and a count of the inodes under each parent.
 * It keeps these indexes in step, and knows nothing of values or of when to evict.
 */
export class EntryTable {
  readonly cells = new Cells();
  readonly entries = new Entries(this.cells);
  inodeCount = 0;
  private readonly byKey: HashIndex;
  private readonly byId: HashIndex;
  private readonly inOrder: OrderedIndex;
  private readonly key = new Key();
  private readonly tallyKey = new Key().set(0, TALLY_NAME);
  private readonly rehashedKey = new Key();
  private readonly reader = new ByteReader(Buffer.alloc(0));

  /** A secret `seed` keeps clients from choosing names that collide. */
  constructor(
    expectedCells: number,
    private readonly seed: number,
  ) {
    const { cells, entries } = this;
    this.byKey = new HashIndex(cells, KEY_CHAIN, expectedCells, (entry) =>
      this.hashKey(entries.readKey(entry, this.reader, this.rehashedKey)),
    );
    this.byId = new HashIndex(cells, ID_CHAIN, expectedCells, (entry) =>
      this.hashId(entries.id(entry)),
    );
    this.inOrder = new OrderedIndex(cells, entries, seed);
  }

  find(parentId: number, name: string): Cell {
    const key = this.key.set(parentId, name);
    return this.findKey(key, this.hashKey(key));
  }

  findInode(id: number): Cell {
    let entry = this.byId.first(this.hashId(id));
    while (entry !== NO_CELL && this.entries.id(entry) !== id) entry = this.byId.next(entry);
    return entry;
  }

  childrenAfter(parentId: number, kind: InodeKind, name: string, limit: number): Cell[] {
    return this.inOrder.after(this.key.set(parentId, name), kind, limit);
  }

  /** How many inodes of each kind are here under a parent. */
  tally(parentId: number, kind: InodeKind): number {
    this.tallyKey.parentId = parentId;
    const tally = this.findKey(this.tallyKey, this.hashKey(this.tallyKey));
    return tally === NO_CELL ? 0 : this.cells.get(tally, tallyWord(kind));
  }

  changedAt(entry: Cell): number {
    return this.cells.get(entry, CHANGED_AT);
  }

  /**
   * Writes the entry for the key of the last `find`, given what that returned, and returns how many
   * cells it takes.
   */
  store(found: Cell, kind: Kind, id: number, value: ByteWriter, changedAt: number): number {
    const { key, entries } = this;
    const entry = found === NO_CELL ? this.cells.allocate() : found;
    const keepsPlace = entries.kind(entry) === kind && entries.id(entry) === id;
    if (!keepsPlace) this.unindexInode(entry, key);
    const size = entries.write(entry, kind, key, id, value);
    this.cells.set(entry, CHANGED_AT, changedAt | 0);
    if (found === NO_CELL) this.byKey.insert(entry, this.hashKey(key));
    if (!keepsPlace) this.indexInode(entry, key);
    return size;
  }

  remove(entry: Cell): void {
    const key = this.entries.readKey(entry, this.reader, this.key);
    this.unindexInode(entry, key);
    this.byKey.remove(entry, this.hashKey(key));
    this.cells.freeChain(entry);
  }

  private indexInode(entry: Cell, key: Key): void {
    const kind = this.entries.kind(entry);
    if (!isInode(kind)) return;
    this.byId.insert(entry, this.hashId(this.entries.id(entry)));
    this.inOrder.insert(entry, key, kind);
    this.addToTally(key.parentId, kind, 1);
  }

  private unindexInode(entry: Cell, key: Key): void {
    const kind = this.entries.kind(entry);
    if (!isInode(kind)) return;
    this.byId.remove(entry, this.hashId(this.entries.id(entry)));
    this.inOrder.remove(entry, key, kind);
    this.addToTally(key.parentId, kind, -1);
  }

  private addToTally(parentId: number, kind: InodeKind, change: number): void {
    const { cells, tallyKey } = this;
    this.inodeCount += change;
    tallyKey.parentId = parentId;
    const hash = this.hashKey(tallyKey);
    let tally = this.findKey(tallyKey, hash);
    if (tally === NO_CELL) {
      tally = cells.allocate();
      this.entries.write(tally, Kind.Tally, tallyKey, 0, NO_VALUE);
      cells.set(tally, LEFT, 0);
      cells.set(tally, RIGHT, 0);
      this.byKey.insert(tally, hash);
    }
    cells.set(tally, tallyWord(kind), cells.get(tally, tallyWord(kind)) + change);
    if (cells.get(tally, LEFT) === 0 && cells.get(tally, RIGHT) === 0) {
      this.byKey.remove(tally, hash);
      cells.freeChain(tally);
    }
  }

  private findKey(key: Key, hash: number): Cell {
    const { entries, byKey } = this;
    for (let entry = byKey.first(hash); entry !== NO_CELL; entry = byKey.next(entry)) {
      const sameParent = entries.parentId(entry) === key.parentId;
      if (sameParent && entries.compareName(key.name, entry) === 0) return entry;
    }
    return NO_CELL;
  }

  private hashId(id: number): number {
    return scramble(scramble(id ^ this.seed) ^ (id / TWO_TO_32));
  }

  private hashKey({ parentId, name }: Key): number {
    const bytes = name.buffer;
    let hash = this.hashId(parentId);
    for (let index = 0; index < name.length; index++) {
      hash = Math.imul(hash ^ bytes[index]!, 0x01000193);
    }
    return scramble(hash);
  }
}
