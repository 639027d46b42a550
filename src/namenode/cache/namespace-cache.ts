import { randomInt } from 'node:crypto';
import { hasSameAttributes, type Block, type Directory, type Inode } from '../../dbschema/rows.js';
import { ByteReader } from '../../protocol/bytes.js';
import { readBlockValue, writeBlockValue } from '../block-codec.js';
import type { Action, Change } from '../changes.js';
import { NO_CELL, type Cell } from './cells.js';
import { Kind } from './entries.js';
import { BYTES_PER_CELL, EntryTable, isInode } from './entry-table.js';
import { packInode, unpackDirectory, unpackFile } from './packing.js';
import type { Pins } from './pins.js';
import { Profiles } from './profiles.js';
import { RecentDirectories, type RecentDirectory } from './recent-directories.js';
import { Suspects } from './suspects.js';
import { Trails } from './trails.js';

/** The position passed for a row that comes from the database. */
const LOADED = 0;
/** Past this the cache stays over its limit for now, rather than hold the event loop. */
const MAX_CLOCK_STEPS = 2048;

/** Is told the positions of the changes that reads show, so that a reply can wait for them. */
export interface Witness {
  saw(position: number): void;
}

/**
 * Inodes and blocks under a byte budget, with CLOCK eviction of whatever is not pinned.
 * Reads return `undefined` for what the cache does not know, and `null` for what does not exist.
 *
 * When a subtree is changed elsewhere, only its top row is dropped. That is enough because rows are
 * reached from their parents, and loading a row makes the cache drop what it has directly below it.
 */
export class NamespaceCache {
  private readonly table: EntryTable;
  private readonly profiles = new Profiles();
  private readonly recent = new RecentDirectories();
  private readonly trails = new Trails();
  private readonly reader = new ByteReader(Buffer.alloc(0));
  private readonly suspects: Suspects;
  private clockHand: Cell = NO_CELL;
  private stampHand: Cell = NO_CELL;
  /** How often rows have been changed elsewhere. That a name is absent holds for one era. */
  private era = 0;

  constructor(
    readonly limitBytes: number,
    private readonly pins: Pins,
    seed = randomInt(2 ** 31),
  ) {
    this.table = new EntryTable(Math.floor(limitBytes / BYTES_PER_CELL), seed);
    this.suspects = new Suspects(this.table, {
      nameOf: (entry) => this.unpack(entry).name,
      dropUnlessPinned: (entry) => this.dropUnlessPinned(entry),
    });
  }

  get usedBytes(): number {
    return this.table.cells.used * BYTES_PER_CELL + this.profiles.bytes;
  }

  get inodeCount(): number {
    return this.table.inodeCount;
  }

  /** Whether the cache has anything to say about a name, even that it does not exist. */
  knows(parentId: number, name: string): boolean {
    return this.findTrusted(parentId, name) !== NO_CELL;
  }

  child(parentId: number, name: string, witness: Witness): Inode | null | undefined {
    const { entries } = this.table;
    const recent = this.recent.get(parentId, name);
    if (recent && !this.suspects.has(parentId)) return this.useRecent(recent, witness);
    const entry = this.findTrusted(parentId, name);
    if (entry === NO_CELL) return undefined;
    this.touch(entry, witness);
    if (entries.kind(entry) === Kind.Absent) return null;
    const inode = this.unpack(entry, name);
    if (inode.isDirectory && !recent) this.makeRecent(entry, inode);
    return inode;
  }

  /** The names and directories along a path that `saveTrail` was given, in new arrays. */
  followTrail(path: string, witness: Witness): { names: string[]; inodes: Inode[] } | undefined {
    const trail = this.trails.get(path);
    if (!trail) return undefined;
    const inodes = trail.steps.map((step) => this.useRecent(step, witness));
    return { names: trail.names.slice(), inodes };
  }

  /** `directories` have just been read from the cache, from the root down to `path`. */
  saveTrail(path: string, directories: readonly Inode[]): void {
    const steps = directories.map(({ parentId, name }) => this.recent.get(parentId, name));
    if (!steps.every((step) => step !== undefined)) return;
    this.trails.add(path, { names: directories.slice(1).map(({ name }) => name), steps });
  }

  /** The row may be left over from a subtree that has moved: only its path can confirm it. */
  inode(id: number, witness: Witness): Inode | undefined {
    const entry = this.table.findInode(id);
    if (entry === NO_CELL) return undefined;
    this.touch(entry, witness);
    return this.unpack(entry);
  }

  block(fileId: number, ordinal: number, witness: Witness): Block | undefined {
    const entry = this.table.find(fileId, String(ordinal));
    if (entry === NO_CELL) return undefined;
    this.touch(entry, witness);
    return readBlockValue(this.readValue(entry), fileId, ordinal);
  }

  /**
   * The cached subdirectories, or files, that follow a name. Listing does not keep them cached. In a
   * directory that `isSuspect`, only those count that the cache `knows`.
   */
  childrenAfter(
    parentId: number,
    which: 'directories' | 'files',
    name: string,
    limit: number,
    witness: Witness,
  ): Inode[] {
    const kind = which === 'directories' ? Kind.Directory : Kind.File;
    return this.table.childrenAfter(parentId, kind, name, limit).map((entry) => {
      witness.saw(this.pinnedPosition(entry));
      return this.unpack(entry);
    });
  }

  isSuspect(directoryId: number): boolean {
    return this.suspects.has(directoryId);
  }

  /**
   * Whether all of a directory's subdirectories, or files, are cached. The cached children are
   * always some of the real ones, so it is enough to compare their number with the current row's.
   */
  hasAll(directory: Directory, which: 'directories' | 'files'): boolean {
    const ofDirectories = which === 'directories';
    const count = ofDirectories ? directory.directoryCount : directory.fileCount;
    const kind = ofDirectories ? Kind.Directory : Kind.File;
    if (count === 0) return true;
    return this.table.childCount(directory.id, kind) === count && !this.suspects.has(directory.id);
  }

  /** Makes changes that are logged at `position`, and pins them. */
  apply(changes: readonly Change[], position: number): void {
    if (position > this.pins.latest) this.restampOne();
    this.pins.add(position, 0);
    for (const change of changes) {
      if (change.kind === 'inode') {
        this.changeInode(change.action, change.row, position);
      } else if (change.kind === 'block' && change.action !== 'delete') {
        // A deleted block needs no mark: its file's block count puts it out of reach.
        this.putBlock(change.row, position);
      }
    }
    this.evict();
  }

  /** Caches what the database said of a name, unless the cache knows better. Needs a hold. */
  offerInode(parentId: number, name: string, inode: Inode | null): void {
    if (this.era > 0) this.dropLeftovers(parentId, name, inode);
    const isNew = !this.suspects.has(parentId) && this.table.find(parentId, name) === NO_CELL;
    if (isNew) this.putInode(NO_CELL, inode, LOADED);
    this.evict();
  }

  /** A row from the database must come here, or to `offerInode`, before it is used. */
  dropLeftovers(parentId: number, name: string, inode: Inode | null): void {
    if (this.era === 0 || this.knows(parentId, name)) return;
    const { table } = this;
    this.dropUnlessPinned(table.find(parentId, name));
    if (!inode) return;
    this.dropUnlessPinned(table.findInode(inode.id));
    if (inode.isDirectory) {
      this.suspects.add(inode.id);
      return;
    }
    for (let ordinal = 0; ordinal < inode.blockCount; ordinal++) {
      this.dropUnlessPinned(table.find(inode.id, String(ordinal)));
    }
  }

  /**
   * Takes in that a name may have been changed elsewhere. What is cached below it is kept only if
   * `directory`, its present row, is given. Needs a hold.
   */
  revise(parentId: number, name: string, directory: Directory | null): void {
    const { table } = this;
    this.era++;
    const entry = table.find(parentId, name);
    if (entry === NO_CELL || this.pinnedPosition(entry) !== 0) return;
    if (directory && table.findInode(directory.id) === entry) {
      this.recent.delete(directory);
      this.putInode(entry, directory, LOADED);
    } else {
      this.drop(entry);
    }
  }

  offerBlock(block: Block): void {
    this.putBlock(block, LOADED);
    this.evict();
  }

  private findTrusted(parentId: number, name: string): Cell {
    const { entries } = this.table;
    const entry = this.table.find(parentId, name);
    if (this.era === 0 || entry === NO_CELL) return entry;
    const isOutdated = entries.kind(entry) === Kind.Absent && entries.id(entry) !== this.era;
    const isDoubtful = isOutdated || this.suspects.has(parentId);
    return isDoubtful && this.pinnedPosition(entry) === 0 ? NO_CELL : entry;
  }

  private changeInode(action: Action, row: Inode, position: number): void {
    if (action === 'update' && row.isDirectory && this.updateRecent(row, position)) return;
    const { table } = this;
    // A row that exists is found faster by its id.
    const byId = action === 'insert' ? NO_CELL : table.select(row.id);
    const found = byId || table.find(row.parentId, row.name);
    if (found !== NO_CELL && table.entries.kind(found) === Kind.Directory) this.recent.delete(row);
    this.putInode(found, action === 'delete' ? null : row, position);
  }

  /** Takes new times and totals without packing them. False if it is not that simple. */
  private updateRecent(row: Directory, position: number): boolean {
    const recent = this.recent.get(row.parentId, row.name);
    if (recent?.directory.id !== row.id) return false;
    if (!hasSameAttributes(row, recent.directory)) return false;
    if (recent.position !== position) {
      this.table.setChangedAt(recent.entry, position);
      this.pins.add(position, this.table.cells.chainLength(recent.entry) * BYTES_PER_CELL);
    }
    recent.directory = row;
    recent.position = position;
    recent.isAhead = true;
    return true;
  }

  private useRecent(recent: RecentDirectory, witness: Witness): Inode {
    this.table.entries.markReferenced(recent.entry);
    witness.saw(recent.position);
    return recent.directory;
  }

  private makeRecent(entry: Cell, directory: Directory): void {
    const { table } = this;
    const displaced = this.recent.add(entry, directory, this.pinnedPosition(entry));
    if (!displaced?.isAhead) return;
    const { id } = displaced.directory;
    const profile = this.readValue(displaced.entry).varint();
    table.select(id);
    packInode(table.value, displaced.directory, profile);
    table.store(displaced.entry, Kind.Directory, id, table.changedAt(displaced.entry));
  }

  /** Stores under the key that the table last looked for. */
  private putInode(found: Cell, inode: Inode | null, position: number): void {
    const profileBytes = this.profiles.bytes;
    if (inode) packInode(this.table.value, inode, this.profiles.acquire(inode));
    const added = this.profiles.bytes - profileBytes;
    if (added > 0 && position !== LOADED) this.pins.add(position, added);
    if (found !== NO_CELL) this.releaseProfile(found);
    if (!inode) this.store(found, Kind.Absent, this.era, position);
    else this.store(found, inode.isDirectory ? Kind.Directory : Kind.File, inode.id, position);
  }

  private putBlock(block: Block, position: number): void {
    const found = this.table.find(block.fileId, String(block.ordinal));
    if (found !== NO_CELL && position === LOADED) return;
    writeBlockValue(this.table.value, block);
    this.store(found, Kind.Block, 0, position);
  }

  private store(found: Cell, kind: Kind, id: number, position: number): void {
    if (position === LOADED) {
      this.table.store(found, kind, id, this.pins.released);
      return;
    }
    const counted = found !== NO_CELL && this.pinnedPosition(found) === position;
    const cells = this.table.store(found, kind, id, position);
    if (!counted) this.pins.add(position, cells * BYTES_PER_CELL);
  }

  private evict(): void {
    const { cells, entries } = this.table;
    for (let step = 0; step < MAX_CLOCK_STEPS && this.usedBytes > this.limitBytes; step++) {
      if (++this.clockHand >= cells.end) this.clockHand = 1;
      const entry = this.clockHand;
      const kind = entries.kind(entry);
      if (kind === Kind.None || kind === Kind.Family) continue;
      if (!entries.takeReferenced(entry)) this.dropUnlessPinned(entry);
    }
  }

  /** Keeps entries from growing 2^32 positions old, when they would pass for pinned. */
  private restampOne(): void {
    const { table } = this;
    if (table.cells.used === 0) return;
    if (++this.stampHand >= table.cells.end) this.stampHand = 1;
    const entry = this.stampHand;
    const kind = table.entries.kind(entry);
    if (kind === Kind.None || kind === Kind.Family || this.pinnedPosition(entry) !== 0) return;
    table.setChangedAt(entry, this.pins.released);
  }

  private dropUnlessPinned(entry: Cell): void {
    if (entry !== NO_CELL && this.pinnedPosition(entry) === 0) this.drop(entry);
  }

  private drop(entry: Cell): void {
    if (this.table.entries.kind(entry) === Kind.Directory) this.recent.delete(this.unpack(entry));
    this.releaseProfile(entry);
    this.table.remove(entry);
  }

  private releaseProfile(entry: Cell): void {
    if (isInode(this.table.entries.kind(entry))) {
      this.profiles.release(this.readValue(entry).varint());
    }
  }

  private touch(entry: Cell, witness: Witness): void {
    this.table.entries.markReferenced(entry);
    witness.saw(this.pinnedPosition(entry));
  }

  private pinnedPosition(entry: Cell): number {
    return this.pins.pinnedPosition(this.table.changedAt(entry));
  }

  private readValue(entry: Cell): ByteReader {
    this.reader.position = this.table.entries.read(entry, this.reader);
    return this.reader;
  }

  private unpack(entry: Cell, knownName?: string): Inode {
    const { reader, profiles } = this;
    const { entries } = this.table;
    const nameEnd = entries.read(entry, reader);
    const name = knownName ?? reader.buffer.toString('utf8', reader.position, nameEnd);
    reader.position = nameEnd;
    const parentId = entries.parentId(entry);
    const id = entries.id(entry);
    if (entries.kind(entry) === Kind.File) return unpackFile(reader, profiles, parentId, name, id);
    const recent = this.recent.get(parentId, name);
    return recent?.directory ?? unpackDirectory(reader, profiles, parentId, name, id);
  }
}
