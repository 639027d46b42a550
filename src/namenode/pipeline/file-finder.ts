import { LRUCache } from 'lru-cache';
import type { Database } from '../../dbschema/database.js';
import { readNamesOf, readWriterOfBlock } from '../../dbschema/namespace-reads.js';
import { joinPath } from '../../protocol/paths.js';
import type { Change } from '../changes.js';

const MAX_REMEMBERED_WRITERS = 50_000;

export interface FinderParts {
  readonly database: Database;
  flushHere(): Promise<void>;
  flushEverywhere(): Promise<void>;
}

/** Finds files by their ids or blocks, in any partition. The file's owner has to confirm the result. */
export class FileFinder {
  private readonly writers = new LRUCache<bigint, number>({
    maxSize: MAX_REMEMBERED_WRITERS,
    sizeCalculation: () => 1,
  });

  constructor(private readonly parts: FinderParts) {}

  notice(changes: readonly Change[]): void {
    for (const change of changes) {
      if (change.kind !== 'block') continue;
      if (change.row.state !== 'writing') this.writers.delete(change.row.id);
      else this.writers.set(change.row.id, change.row.fileId);
    }
  }

  recentWriterOf(blockId: bigint): number | undefined {
    return this.writers.get(blockId);
  }

  async writerOf(blockId: bigint): Promise<number | null> {
    const { parts } = this;
    await parts.flushHere();
    const known = await readWriterOfBlock(parts.database, blockId);
    if (known !== null) return known;
    try {
      await parts.flushEverywhere();
    } catch (error) {
      // One of those that did flush may have it.
      const found = await readWriterOfBlock(parts.database, blockId);
      if (found === null) throw error;
      return found;
    }
    return readWriterOfBlock(parts.database, blockId);
  }

  /**
   * Null if the file has been deleted, given that it was once at one of this NameNode's paths: it
   * cannot have left here without passing through the database.
   */
  async pathOf(id: number): Promise<string | null> {
    await this.parts.flushHere();
    const names = await this.parts.database.snapshot((sql) => readNamesOf(sql, id));
    return names && joinPath(names);
  }

  /** The same, for an inode that may have been made anywhere. */
  async pathOfAny(id: number): Promise<string | null> {
    const known = await this.pathOf(id);
    if (known !== null) return known;
    await this.parts.flushEverywhere();
    return this.pathOf(id);
  }
}
