/** A NameNode's hold on its directory, its name and its edit log. */
import { acquireLease, awaitVacancy, type AcquireOptions } from '../cluster/leases/acquire.js';
import { openLeasePool, type Lease } from '../cluster/leases/lease.js';
import { readClusterIdentity, type ClusterIdentity } from '../dbschema/cluster.js';
import { Database } from '../dbschema/database.js';
import { readLogState } from '../dbschema/namenodes.js';
import { leaseNameOf } from '../dbschema/process-leases.js';
import { warnOfSetback } from '../dbschema/setback.js';
import type { Logger } from '../logging/logger.js';
import type { Settings } from '../settings/settings.js';
import { Seat } from './failover/seat.js';
import { checkLog, recover, type Recovered, type RecoveryOptions } from './flush/recovery.js';
import { FileLogStore } from './log/file-log-store.js';
import type { LogStore } from './log/log-store.js';
import { SqlLogStore } from './log/sql-log-store.js';

/** Where a NameNode's state is. */
export interface StorageOptions {
  readonly id: string;
  readonly databaseUrl: string;
  readonly logDirectory: string;
  readonly settings: Settings;
  readonly logger: Logger;
}

export interface Stored extends Recovered {
  readonly identity: ClusterIdentity;
  readonly store: LogStore;
  readonly seat: Seat;
  /** There is none with a log in files, which no other NameNode could replay. */
  readonly lease: Lease | undefined;
  readonly leasePool: Database;
}

const CONNECTIONS = { flush: 4, log: 2 };

/** Call `open` or `check` once, and then `close`, whether or not that has failed. */
export class Storage {
  private readonly leasePool: Database;
  private readonly toClose: { close(): Promise<void> }[] = [];

  constructor(
    private readonly options: StorageOptions,
    private readonly signal: AbortSignal,
  ) {
    const { databaseUrl, logger, settings } = options;
    this.leasePool = this.kept(openLeasePool(databaseUrl, logger, settings.leaseMs));
  }

  /** Takes over from the last run, and flushes what that left in its log. */
  async open(): Promise<Stored> {
    const { leasePool, options } = this;
    const { logStore } = options.settings;
    const { identity, files, seat, needsLease } = await this.openDirectory();
    const lease = needsLease ? await acquireLease(this.claim(seat)) : undefined;
    const isKept = logStore === 'database';
    try {
      const recovery = this.recoveryWith(files, seat, isKept ? lease : undefined);
      const recovered = await unlessLost(lease, recover(recovery));
      await seat.note(recovered.position);
      if (!isKept) await lease?.release();
      const store = recovery.storeOf(logStore);
      return { ...recovered, identity, store, seat, lease: isKept ? lease : undefined, leasePool };
    } catch (error) {
      const { cause = error } = error as Error;
      if (isKept) await warnOfSetback(leasePool, cause, options.logger);
      await lease?.release();
      throw error;
    }
  }

  /** Throws if `open` would. It changes neither log nor database. */
  async check(): Promise<void> {
    const { files, seat, needsLease } = await this.openDirectory();
    if (needsLease) await awaitVacancy(this.claim(seat));
    await checkLog(this.recoveryWith(files, seat, undefined));
  }

  async close(): Promise<void> {
    for (const part of this.toClose.splice(0).reverse()) await part.close();
  }

  /** The store of files locks the directory, also if the log is elsewhere. */
  private async openDirectory() {
    const { id: namenode, logDirectory: directory, settings, logger } = this.options;
    const identity = await readClusterIdentity(this.leasePool);
    const owner = { clusterId: identity.clusterId, namenode };
    const segmentBytes = settings.logSegmentBytes;
    const files = this.kept(await FileLogStore.open({ ...owner, directory, segmentBytes, logger }));
    const lastStore = (await readLogState(this.leasePool, namenode)).logStore;
    const needsLease = [lastStore, settings.logStore].includes('database');
    return { identity, files, seat: await Seat.read(directory), needsLease };
  }

  private claim(seat: Seat): AcquireOptions {
    const { id, settings, logger } = this.options;
    return {
      database: this.leasePool,
      name: leaseNameOf(id),
      durationMs: settings.leaseMs,
      seat: seat.name,
      logger,
      signal: this.signal,
      onRenewal({ state }) {
        if (state === 'serving') throw new Error(`${id} is running elsewhere`);
      },
    };
  }

  private recoveryWith(files: LogStore, seat: Seat, tenant: Lease | undefined): RecoveryOptions {
    const { id: namenode, databaseUrl, settings, logger } = this.options;
    const pool = (connections: number) =>
      this.kept(new Database(databaseUrl, logger, { connections, tenant }));
    const database = pool(CONNECTIONS.flush);
    const table = this.kept(new SqlLogStore({ database: pool(CONNECTIONS.log), namenode, logger }));
    return {
      database,
      namenode,
      storeOf: (kind) => (kind === 'files' ? files : table),
      nextStore: settings.logStore,
      witnessedPosition: seat.position,
      acceptLoss: settings.acceptLostLog,
      logger,
      signal: this.signal,
    };
  }

  private kept<Part extends { close(): Promise<void> }>(part: Part): Part {
    this.toClose.push(part);
    return part;
  }
}

/** Without its lease, a recovery would wait for the database for ever. */
function unlessLost<T>(lease: Lease | undefined, work: Promise<T>): Promise<T> {
  return lease ? Promise.race([work, lease.lost.then((error) => Promise.reject(error))]) : work;
}

/** Throws if the NameNode's start would refuse its log. */
export async function checkCanRecover(options: StorageOptions): Promise<void> {
  const storage = new Storage(options, new AbortController().signal);
  await storage.check().finally(() => storage.close());
}
