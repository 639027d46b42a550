import type { Coordination } from '../../cluster/coordination.js';
import { isSameTable, MountTable } from '../../cluster/mount-table.js';
import type { Database, Sql } from '../../dbschema/database.js';
import { readMounts, readMountVersion, writeMount } from '../../dbschema/mounts.js';
import { throughOutages } from '../../dbschema/outage.js';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';

export interface OwnershipOptions {
  readonly namenode: string;
  readonly database: Database;
  readonly coordination: Coordination;
  readonly logger: Logger;
  readonly signal: AbortSignal;
  /** Is called as paths become this NameNode's. */
  onGain(): void;
}

/** Reads the table. The first NameNode ever to do so becomes the owner of `/`. */
export async function readFirstTable(database: Database, namenode: string): Promise<MountTable> {
  if ((await readMountVersion(database)) === 0) {
    await database.transaction((sql) => writeMount(sql, 1, '/', namenode));
  }
  const { version, mounts } = await readMounts(database);
  return new MountTable(version, mounts);
}

/**
 * This NameNode's copy of the mount table. It comes only from the database, and is always right
 * about the NameNode's own paths, because these change hands only while it has them frozen.
 */
export class Ownership {
  readonly namenode: string;
  /** Whether this NameNode owns every path. */
  isSole = false;
  private isFollowing = false;

  constructor(
    private readonly options: OwnershipOptions,
    public table: MountTable,
  ) {
    this.namenode = options.namenode;
    this.adopt(table);
  }

  /** Keeps the published table and this one in step with the database, until the signal aborts. */
  follow(): void {
    const { coordination, signal } = this.options;
    const unsubscribe = coordination.subscribe(() => void this.mendDifference());
    signal.addEventListener('abort', unsubscribe, { once: true });
    this.publish();
  }

  /** Reads the table, unless the database still has this one. */
  async refresh(sql: Sql = this.options.database): Promise<MountTable> {
    if ((await readMountVersion(sql)) > this.table.version) {
      const { version, mounts } = await readMounts(sql);
      this.adoptCommitted(new MountTable(version, mounts));
    } else {
      this.publish();
    }
    return this.table;
  }

  /** Takes a table that the database has, or has had. */
  adoptCommitted(table: MountTable): void {
    if (table.version > this.table.version) this.adopt(table);
    this.publish();
  }

  private adopt(table: MountTable): void {
    const { namenode, table: before } = this;
    const isGained = ({ path }: { path: string }) =>
      table.ownerOfPath(path) === namenode && before.ownerOfPath(path) !== namenode;
    if (table.mounts.some(isGained) || before.mounts.some(isGained)) this.options.onGain();
    this.table = table;
    this.isSole = table.owners.size === 1 && table.owners.has(namenode);
  }

  private get isPublished(): boolean {
    return isSameTable(this.options.coordination.view.mounts, this.table);
  }

  private publish(): void {
    const { coordination, signal } = this.options;
    if (!this.isPublished && !signal.aborted) coordination.publishMounts(this.table);
  }

  /** Either side may be the one that is behind. */
  private async mendDifference(): Promise<void> {
    if (this.isFollowing || this.isPublished) return;
    const { logger, signal } = this.options;
    this.isFollowing = true;
    try {
      await throughOutages({ activity: 'A read of the mount table', logger, signal }, () =>
        this.refresh(),
      );
    } catch (error) {
      if (!signal.aborted) logger.error(`Cannot read the mount table: ${describeError(error)}`);
    } finally {
      this.isFollowing = false;
    }
  }
}
