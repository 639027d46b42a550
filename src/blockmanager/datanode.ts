import type { DatanodeRow, StorageRow } from '../dbschema/datanodes.js';
import type { PublishedDatanode } from '../dbschema/published-datanodes.js';
import type { DoomedReplica } from '../dbschema/replicas.js';
import { exception } from '../protocol/exceptions.js';
import type { DatanodeStorage, StorageReport } from '../protocol/messages/blocks.js';
import type { ValueOf } from '../protocol/schema.js';

export type DatanodeState = PublishedDatanode['state'];
export type Contact = Omit<PublishedDatanode, 'uuid' | 'state' | 'storages'>;
export type Storage = { -readonly [Key in keyof StorageRow]: StorageRow[Key] };

const MAX_STORAGES = 256;
const MAX_NAME_LENGTH = 255;
const MAX_TRANSFERS = 2 ** 31 - 1;

/** Nodes are published together, so one node's bad text must not get as far as the database. */
export function checkedName(what: string, text: string): string {
  if (text === '' || text.length > MAX_NAME_LENGTH || /\p{Cc}/u.test(text)) {
    throw exception(
      'IllegalArgument',
      `A DataNode's ${what} must be 1 to ${MAX_NAME_LENGTH} printable characters`,
    );
  }
  return text.toWellFormed();
}

const byteCount = (value = 0) => Math.min(Math.max(value, 0), Number.MAX_SAFE_INTEGER);

/** What the block manager holds in memory about one DataNode. */
export class Datanode {
  state: DatanodeState = 'live';
  /** False until it registers with this process, and again once it is dead. */
  isRegistered = false;
  /** When it last showed a sign of life, on the monotonic clock. */
  heardAt = performance.now();
  lastHeartbeatAt = Date.now();
  isReporting = false;
  isFetchingInvalidations = false;
  /** Where the next batch of invalidations starts. */
  lastInvalidated: DoomedReplica | undefined;
  readonly storages = new Map<string, Storage>();
  private transfers = 0;

  constructor(
    readonly uuid: string,
    public contact: Contact,
  ) {}

  get name(): string {
    return `DataNode ${this.uuid} at ${this.contact.ipAddress}:${this.contact.transferPort}`;
  }

  /** A report may name a storage before any heartbeat has. */
  storage({ storageUuid, storageType = 'DISK' }: ValueOf<typeof DatanodeStorage>): Storage {
    const storageId = checkedName('storage id', storageUuid);
    let storage = this.storages.get(storageId);
    if (!storage) {
      if (this.storages.size >= MAX_STORAGES) {
        throw exception('IllegalArgument', `A DataNode may have at most ${MAX_STORAGES} storages`);
      }
      storage = {
        datanodeUuid: this.uuid,
        storageId,
        number: undefined,
        type: storageType,
        failed: false,
        capacity: 0,
        used: 0,
        remaining: 0,
        blockPoolUsed: 0,
      };
      this.storages.set(storageId, storage);
    }
    return storage;
  }

  /** A storage that a heartbeat leaves out has failed or been taken away. */
  takeHeartbeat(reports: readonly ValueOf<typeof StorageReport>[], transfers: number): void {
    const missing = new Set(this.storages.values());
    for (const report of reports) {
      const storage = this.storage(report.storage ?? report);
      storage.type = report.storage?.storageType ?? 'DISK';
      storage.failed = report.failed ?? false;
      storage.capacity = byteCount(report.capacity);
      storage.used = byteCount(report.dfsUsed);
      storage.remaining = byteCount(report.remaining);
      storage.blockPoolUsed = byteCount(report.blockPoolUsed);
      missing.delete(storage);
    }
    for (const storage of missing) storage.failed = true;
    this.transfers = Math.min(transfers, MAX_TRANSFERS);
    this.lastHeartbeatAt = Date.now();
  }

  toRow(): DatanodeRow {
    const { uuid, state, transfers, lastHeartbeatAt } = this;
    return { uuid, ...this.contact, state, transfers, lastHeartbeatAt };
  }
}
