import type { LRUCache } from 'lru-cache';
import {
  childCount,
  MAX_INODE_ID,
  NO_PARENT,
  type Block,
  type Directory,
  type File,
  type Inode,
} from '../../dbschema/rows.js';
import type { NamespaceCache, Witness } from '../cache/namespace-cache.js';
import type { Pins } from '../cache/pins.js';
import type { Flusher } from '../flush/flusher.js';
import type { Page, View } from '../operations/view.js';
import { MAX_NAME_BYTES, splitPath } from '../operations/names.js';
import { ResolvedPath } from '../operations/resolved-path.js';
import { SLICE_MS } from '../time-slices.js';
import type { IdRange } from './id-range.js';
import { keyOf, type Loader } from './loader.js';
import { mergePage, runOf, type Run } from './merge-page.js';

/** Thrown through an operation to end its run. It is made once, since stack traces are slow. */
export const SUSPENDED = new Error('The operation is waiting for rows');

/** A listing is cached only if the directory would take a small part of the cache. */
const CACHE_BYTES_PER_LISTED_ROW = 1024;

/** Longer paths are always walked name by name. */
const MAX_TRAIL_LENGTH = 512;
const MAX_TRAIL_DEPTH = 32;

export interface Sources {
  readonly cache: NamespaceCache;
  readonly pins: Pins;
  readonly loader: Loader;
  readonly flusher: Flusher;
  readonly inodeIds: IdRange;
  readonly blockIds: IdRange;
  /** The files that recently added blocks, by block id. */
  readonly writers: LRUCache<bigint, number>;
}

/**
 * One call's view: the cache, then the rows that this call has loaded. It keeps those until it ends,
 * however small the cache, and holds the pins so that they cannot go stale unnoticed.
 */
export class CachedView implements View, Witness {
  /** The newest unflushed change that the call has seen. */
  seenPosition = 0;
  /** Set when a paged job has advanced. */
  madeProgress = false;
  private loaded: Map<string, unknown> | undefined;
  private hold: number | undefined;
  private awaited: (() => Promise<unknown>) | undefined;
  private sliceEnd = 0;

  constructor(private readonly sources: Sources) {}

  saw(position: number): void {
    if (position > this.seenPosition) this.seenPosition = position;
  }

  resolve(path: string): ResolvedPath {
    const slash = path.lastIndexOf('/');
    const suitsTrail = slash > 0 && slash < path.length - 1 && path.length <= MAX_TRAIL_LENGTH;
    const parentPath = suitsTrail ? path.slice(0, slash) : undefined;
    const trail = parentPath && this.sources.cache.followTrail(parentPath, this);
    if (trail) {
      trail.names.push(path.slice(slash + 1));
      return this.descend(trail.names, trail.inodes);
    }
    const resolved = this.descend(splitPath(path), [this.root()]);
    if (parentPath && resolved.parent && resolved.depth <= MAX_TRAIL_DEPTH) {
      this.sources.cache.saveTrail(parentPath, resolved.inodes.slice(0, resolved.depth));
    }
    return resolved;
  }

  /** Goes on along `names` from the last of `inodes`. */
  private descend(names: readonly string[], inodes: Inode[]): ResolvedPath {
    for (let depth = inodes.length - 1; depth < names.length; depth++) {
      const current = inodes[depth]!;
      const child = current.isDirectory ? this.child(current, names[depth]!) : null;
      if (!child) break;
      inodes.push(child);
    }
    return new ResolvedPath(names, inodes);
  }

  private root(): Directory {
    const root = this.sources.cache.child(NO_PARENT, '', this) ?? this.loadChild(NO_PARENT, '');
    if (!root?.isDirectory) throw new Error('The database has lost the root directory');
    return root;
  }

  private child(parent: Directory, name: string): Inode | null {
    if (name.length > MAX_NAME_BYTES) return null;
    const { cache } = this.sources;
    const cached = cache.child(parent.id, name, this);
    if (cached !== undefined) return cached;
    if (cache.hasAll(parent, 'files') && cache.hasAll(parent, 'directories')) return null;
    return this.loadChild(parent.id, name);
  }

  inode(id: number): Inode | null {
    if (id < 0 || id > MAX_INODE_ID) return null;
    const { cache, loader, pins } = this.sources;
    const cached = cache.inode(id, this);
    if (cached) return cached;
    const stored = this.load(`inode ${id}`, () => loader.inode(id));
    // Had it been moved since, the cache would have it. So if its name has changed, it is deleted.
    if (stored && !cache.knows(stored.parentId, stored.name)) return stored;
    this.saw(pins.latest);
    return null;
  }

  children(parent: Directory, after: string, limit: number, directoriesOnly: boolean): Page {
    const { cache } = this.sources;
    const kinds = directoriesOnly
      ? (['directories'] as const)
      : (['directories', 'files'] as const);
    const runs: Run[] = [];
    if (!kinds.every((kind) => cache.hasAll(parent, kind))) {
      runs.push(this.storedChildren(parent, after, limit, directoriesOnly));
    }
    for (const kind of kinds) {
      runs.push(runOf(cache.childrenAfter(parent.id, kind, after, limit, this), limit));
    }
    return mergePage(runs, limit);
  }

  block(file: File, ordinal: number): Block {
    const { cache, loader } = this.sources;
    const block =
      cache.block(file.id, ordinal, this) ??
      this.load(`blocks ${file.id}`, () => loader.blocks(file))[ordinal];
    if (!block) throw new Error(`The database has lost block ${ordinal} of inode ${file.id}`);
    return block;
  }

  expectBlocks(files: readonly File[]): void {
    const { cache, loader } = this.sources;
    const missing = files.filter((file) => {
      if (this.loaded?.has(`blocks ${file.id}`)) return false;
      for (let ordinal = 0; ordinal < file.blockCount; ordinal++) {
        if (!cache.knows(file.id, String(ordinal))) return true;
      }
      return false;
    });
    if (missing.length === 0) return;
    const loads = missing.map((file) =>
      this.loading(`blocks ${file.id}`, () => loader.blocks(file)),
    );
    this.suspend(() => Promise.all(loads.map((load) => load())));
  }

  writerOf(blockId: bigint): number | null {
    const { writers, flusher, loader, pins } = this.sources;
    const recent = writers.get(blockId);
    if (recent !== undefined) return recent;
    return this.load(`writer ${blockId}`, async () => {
      await flusher.flushThrough(pins.latest);
      return loader.writerOf(blockId);
    });
  }

  newInodeId(): number {
    return Number(this.newId(this.sources.inodeIds));
  }

  newBlockId(): bigint {
    return this.newId(this.sources.blockIds);
  }

  checkpoint(): void {
    this.madeProgress = true;
    this.forget();
    const now = performance.now();
    this.sliceEnd ||= now + SLICE_MS;
    if (now > this.sliceEnd) this.suspend(() => Promise.resolve());
  }

  /** Ends the run. The next begins when `awaited` has resolved; it is repeated through outages. */
  suspend(awaited: () => Promise<unknown>): never {
    this.awaited = awaited;
    this.sliceEnd = 0;
    throw SUSPENDED;
  }

  /** Does what the suspended run is waiting for. */
  fetchAwaited(): Promise<unknown> {
    return this.awaited!();
  }

  /** Drops the loaded rows, and with them the hold on the pins. */
  forget(): void {
    this.loaded = undefined;
    if (this.hold === undefined) return;
    const { hold } = this;
    this.hold = undefined;
    this.sources.pins.letGo(hold);
  }

  /** The database's page, less the names of which the cache knows as much or more. */
  private storedChildren(
    parent: Directory,
    after: string,
    limit: number,
    directoriesOnly: boolean,
  ): Run {
    const { cache, loader } = this.sources;
    const range = { parentId: parent.id, after, limit, directoriesOnly };
    const count = directoriesOnly ? parent.directoryCount : childCount(parent);
    const shouldCache = count * CACHE_BYTES_PER_LISTED_ROW <= cache.limitBytes;
    const key = `children ${JSON.stringify(range)}`;
    const stored = this.load(key, () => loader.children(range, shouldCache));
    const rows = stored.filter((inode) => !cache.knows(parent.id, inode.name));
    return { rows, through: runOf(stored, limit).through };
  }

  private loadChild(parentId: number, name: string): Inode | null {
    return this.load(keyOf(parentId, name), () => this.sources.loader.child(parentId, name));
  }

  private newId(range: IdRange): bigint {
    return range.take() ?? this.suspend(() => range.refill());
  }

  private load<T>(key: string, fetch: () => Promise<T>): T {
    if (this.loaded?.has(key)) return this.loaded.get(key) as T;
    this.suspend(this.loading(key, fetch));
  }

  private loading(key: string, fetch: () => Promise<unknown>): () => Promise<unknown> {
    this.hold ??= this.sources.pins.hold();
    const loaded = (this.loaded ??= new Map<string, unknown>());
    return async () => loaded.set(key, await fetch());
  }
}
