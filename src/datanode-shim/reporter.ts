import { randomBytes } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { writeReportedReplica } from '../protocol/block-reports.js';
import { ByteWriter } from '../protocol/bytes.js';
import type { DatanodeStorage } from '../protocol/messages/blocks.js';
import {
  DatanodeProtocol,
  type DatanodeRegistration,
  type ReceivedDeletedBlockInfo,
} from '../protocol/messages/datanode-protocol.js';
import type { ValueOf } from '../protocol/schema.js';
import type { Settings } from '../settings/settings.js';
import { Alarm } from './alarm.js';
import type { BlockManagerClient } from './block-manager-client.js';
import type { ReplicaName } from './storage/disk-layout.js';
import type { Identity } from './identity.js';
import type { ReplicaStore } from './storage/replica-store.js';
import { isFinalized } from './storage/replica.js';

export type Registration = ValueOf<typeof DatanodeRegistration>;

export interface ReporterOptions {
  readonly client: BlockManagerClient;
  readonly identity: Identity;
  readonly store: ReplicaStore;
  readonly settings: Settings;
  readonly signal: AbortSignal;
  readonly onFullReport: () => void;
}

interface Change extends ReplicaName {
  readonly deleteHint: string | undefined;
}

const MAX_EVENTS_PER_CALL = 1000;
const REPLICAS_PER_TURN = 5000;
const RETRY_MS = 500;

export function storageOf(identity: Identity): ValueOf<typeof DatanodeStorage> {
  return { storageUuid: identity.storageId, state: 'NORMAL', storageType: 'DISK' };
}

/**
 * Sends full and incremental block reports. They go one at a time and describe the replicas as they
 * are at that time, so a later report never says something older.
 */
export class Reporter {
  private registration: Registration | undefined;
  /** The blocks whose state is still to be reported. */
  private readonly changed = new Map<bigint, Change>();
  private fullReportDueAt = 0;
  private lease: bigint | undefined;
  private readonly alarm: Alarm;

  constructor(private readonly options: ReporterOptions) {
    this.alarm = new Alarm(options.signal);
  }

  /** Every registration is followed by a full report. */
  registered(registration: Registration): void {
    this.registration = registration;
    this.fullReportDueAt = 0;
    this.lease = undefined;
    this.alarm.ring();
  }

  get wantsLease(): boolean {
    return this.lease === undefined && performance.now() >= this.fullReportDueAt;
  }

  leaseGranted(lease: bigint): void {
    this.lease = lease;
    this.alarm.ring();
  }

  noteChange({ id, stamp }: ReplicaName, deleteHint?: string): void {
    this.changed.set(id, { id, stamp, deleteHint });
    // A replica that has only just been begun can wait for company.
    if (!this.options.store.find(id)?.progress) this.alarm.ring();
  }

  async run(): Promise<void> {
    const { client, settings, signal } = this.options;
    while (!signal.aborted) {
      const idle = this.changed.size === 0 && this.lease === undefined;
      const succeeded = idle || (await client.attempt(() => this.sendDue()));
      await this.alarm.pause(succeeded ? settings.heartbeatIntervalMs : RETRY_MS);
    }
  }

  private async sendDue(): Promise<true> {
    const { registration, lease } = this;
    if (!registration) return true;
    if (lease !== undefined) await this.sendFullReport(registration, lease);
    await this.sendChanges(registration);
    return true;
  }

  private async sendFullReport(registration: Registration, leaseId: bigint): Promise<void> {
    const { client, identity, store, settings } = this.options;
    try {
      const list = new ByteWriter();
      let count = 0;
      for (const replica of store.all()) {
        writeReportedReplica(list, replica);
        if (++count % REPLICAS_PER_TURN === 0) await nextTurn();
      }
      const storage = storageOf(identity);
      await client.call(DatanodeProtocol.methods.blockReport, {
        registration,
        blockPoolId: identity.blockPoolId,
        reports: [{ storage, blocks: [], numberOfBlocks: count, blocksBuffers: [list.view()] }],
        context: { totalRpcs: 1, curRpc: 0, id: randomBytes(8).readBigInt64BE(), leaseId },
      });
    } finally {
      if (this.lease === leaseId) this.lease = undefined;
    }
    if (this.registration !== registration) return;
    this.fullReportDueAt = performance.now() + settings.blockReportIntervalMs;
    this.options.onFullReport();
  }

  private async sendChanges(registration: Registration): Promise<void> {
    const { client, identity } = this.options;
    const names: Change[] = [];
    for (const name of this.changed.values()) {
      if (names.push(name) === MAX_EVENTS_PER_CALL) break;
    }
    if (names.length === 0) return;
    const blocks = names.map((name) => this.eventOf(name));
    await client.call(DatanodeProtocol.methods.blockReceivedAndDeleted, {
      registration,
      blockPoolId: identity.blockPoolId,
      blocks: [{ storageUuid: identity.storageId, storage: storageOf(identity), blocks }],
    });
    for (const name of names) {
      // A block that changed again during the call has a new entry, which stays.
      if (this.changed.get(name.id) === name) this.changed.delete(name.id);
    }
    if (names.length === MAX_EVENTS_PER_CALL) this.alarm.ring();
  }

  private eventOf({ id, stamp, deleteHint }: Change): ValueOf<typeof ReceivedDeletedBlockInfo> {
    const replica = this.options.store.find(id);
    if (!replica) return { block: { blockId: id, genStamp: stamp }, status: 'DELETED' };
    const block = { blockId: id, genStamp: replica.stamp, numBytes: replica.length };
    return isFinalized(replica)
      ? { block, status: 'RECEIVED', deleteHint }
      : { block, status: 'RECEIVING' };
  }
}
