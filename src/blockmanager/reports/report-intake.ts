import { DatabaseUnavailableError, type Database } from '../../dbschema/database.js';
import { hasUnreviewed, LOWEST_BLOCK_ID, markUnreviewed } from '../../dbschema/replicas.js';
import type {
  FullReport,
  Report,
  StorageEvents,
  StorageReplicas,
} from '../../protocol/block-reports.js';
import { exception } from '../../protocol/exceptions.js';
import type { Settings } from '../../settings/settings.js';
import type { Datanode } from '../nodes/datanode.js';
import type { Publisher } from '../nodes/publisher.js';
import { absorbFullReport } from './full-report.js';
import { absorbEvents, type EventTarget } from './incremental-report.js';
import { MAX_LEASES, ReportLeases, type ReportLease } from './report-leases.js';
import { Turnstile } from './turnstile.js';

/** Reports that an operator forces come without a lease. */
const MAX_FULL_REPORTS = MAX_LEASES + 2;
/** Each holds its decoded list, and two of the database's few connections. */
const STORAGES_AT_ONCE = 2;
/** Decoding and sorting take 33 bytes for each. */
const MAX_REPLICAS_PER_STORAGE = 2 ** 24;
const MAX_WAITING_PER_NODE = 8;
/** Of a DataNode's RPC timeout. The rest is for the way here and back. */
const PATIENCE_SHARE = 0.75;

const BUSY = 'The block manager is busy with other full reports';

/** Waits for work only for as long as the DataNode will. The work itself goes on. */
type InTime = <T>(work: Promise<T>) => Promise<T>;

interface NodeIntake {
  /** Taken by each incremental report, and by each write of a full one. */
  readonly turns: Turnstile;
  unansweredCalls: number;
}

/**
 * Admits block reports: each node's in order, and few full ones at once, so that memory is bounded.
 * A DataNode sends a report again if its call fails.
 */
export class ReportIntake {
  readonly leases = new ReportLeases();
  private readonly nodes = new WeakMap<Datanode, NodeIntake>();
  private readonly fullCalls = new Turnstile({ running: MAX_FULL_REPORTS, waiting: 0 }, BUSY);
  private readonly storages = new Turnstile(
    { running: STORAGES_AT_ONCE, waiting: MAX_FULL_REPORTS },
    BUSY,
  );

  constructor(
    private readonly database: Database,
    private readonly publisher: Publisher,
    private readonly settings: Settings,
    private readonly onMove: EventTarget['onMove'],
  ) {}

  /** On success the node's latest heartbeat has been published too. */
  takeFull(node: Datanode, report: FullReport): Promise<void> {
    return this.fullCalls.run(() =>
      this.answer(node, async (inTime) => {
        const lease = this.leases.redeem(node, report.leaseId);
        await inTime(this.publisher.publish());
        for (const part of report.storages) {
          const storage = await inTime(this.numberOf(node, part.storage));
          const absorb = () => this.storages.run(() => this.absorbStorage(node, lease, part));
          await inTime(lease.once(storage, absorb));
        }
        this.leases.check(node, lease);
        if (report.isLastCall || report.leaseId === 0n) this.leases.revoke(node);
        if (!report.isLastCall) return;
        node.hasReported = true;
        node.lastFullReportAt = Date.now();
      }),
    );
  }

  takeIncremental(node: Datanode, report: Report<StorageEvents>): Promise<void> {
    const absorb = async () => {
      for (const part of report.storages) {
        const storage = await this.numberOf(node, part.storage);
        const target: EventTarget = {
          storage,
          siblings: node.storageNumbers.filter((number) => number !== storage),
          onMove: this.onMove,
          onEvent: (blockId, isGone) => this.leases.noteEvent(node, storage, blockId, isGone),
        };
        await absorbEvents(this.database, target, part);
      }
    };
    return this.answer(node, (inTime) => inTime(this.intakeOf(node).turns.run(absorb)));
  }

  private async absorbStorage(
    node: Datanode,
    lease: ReportLease,
    part: StorageReplicas,
  ): Promise<void> {
    if (part.count > MAX_REPLICAS_PER_STORAGE) {
      throw exception(
        'IllegalArgument',
        `A storage may have at most ${MAX_REPLICAS_PER_STORAGE} replicas, not ${part.count}`,
      );
    }
    const { database, publisher } = this;
    const storage = await this.numberOf(node, part.storage);
    const inTurn = <T>(step: () => Promise<T>) =>
      this.intakeOf(node).turns.run(() => {
        this.leases.check(node, lease);
        return step();
      });
    await absorbFullReport(database, { storage, recent: lease.recent, inTurn }, part);
    await inTurn(async () => {
      if (!(await hasUnreviewed(database, storage))) return;
      node.storage(part.storage).sweep = { from: LOWEST_BLOCK_ID };
      publisher.noteChange(node);
      await publisher.publish();
      await markUnreviewed(database, storage, false);
    });
  }

  private async answer(node: Datanode, serve: (inTime: InTime) => Promise<void>): Promise<void> {
    const intake = this.intakeOf(node);
    const patienceMs = PATIENCE_SHARE * this.settings.rpcTimeoutMs;
    let timer: NodeJS.Timeout | undefined;
    const tooLate = new Promise<never>((_, reject) => {
      const giveUp = () =>
        reject(exception('Retriable', `The report of ${node.name} is still being taken`));
      if (patienceMs > 0) timer = setTimeout(giveUp, patienceMs);
    });
    intake.unansweredCalls++;
    node.isReporting = true;
    try {
      await serve((work) => Promise.race([work, tooLate]));
    } catch (error) {
      throw error instanceof DatabaseUnavailableError
        ? exception('Retriable', error.message)
        : error;
    } finally {
      clearTimeout(timer);
      node.isReporting = --intake.unansweredCalls > 0;
    }
  }

  private intakeOf(node: Datanode): NodeIntake {
    let intake = this.nodes.get(node);
    if (!intake) {
      const limits = { running: 1, waiting: MAX_WAITING_PER_NODE };
      const turns = new Turnstile(limits, 'Earlier reports of this DataNode are still being taken');
      intake = { turns, unansweredCalls: 0 };
      this.nodes.set(node, intake);
    }
    return intake;
  }

  private async numberOf(node: Datanode, named: StorageEvents['storage']): Promise<number> {
    const storage = node.storage(named);
    if (storage.number === undefined) {
      this.publisher.noteChange(node);
      await this.publisher.publish();
    }
    return storage.number!;
  }
}
