import { DatabaseUnavailableError, type Database } from '../../dbschema/database.js';
import { LOWEST_BLOCK_ID } from '../../dbschema/replicas.js';
import type { FullReport, Report, StorageEvents } from '../../protocol/block-reports.js';
import { exception } from '../../protocol/exceptions.js';
import type { Datanode } from '../nodes/datanode.js';
import type { Publisher } from '../nodes/publisher.js';
import { MAX_LEASES, ReportLeases } from './report-leases.js';
import { absorbEvents, absorbFullReport, type EventTarget } from './reports.js';

/** Reports that an operator forces come without a lease. */
const MAX_FULL_REPORTS = MAX_LEASES + 2;

/**
 * Admits block reports: one at a time from each node, so that they apply in order, and few full ones
 * at once, so that memory is bounded. A DataNode sends a report again if its call fails.
 */
export class ReportIntake {
  readonly leases = new ReportLeases();
  private fullReports = 0;

  constructor(
    private readonly database: Database,
    private readonly publisher: Publisher,
    private readonly onMove: EventTarget['onMove'],
  ) {}

  /** On success the node's latest heartbeat has been published too. */
  async takeFull(node: Datanode, report: FullReport): Promise<void> {
    if (this.fullReports >= MAX_FULL_REPORTS) {
      throw exception('Retriable', 'The block manager is busy with other full reports');
    }
    this.fullReports++;
    let keepsLease = false;
    try {
      await this.exclusively(node, async () => {
        await this.publisher.publish();
        for (const part of report.storages) {
          const number = await this.numberOf(node, part.storage);
          if (!(await absorbFullReport(this.database, number, part))) continue;
          node.storage(part.storage).sweep = { from: LOWEST_BLOCK_ID };
          this.publisher.noteChange(node);
          await this.publisher.publish();
        }
        if (!report.isLastCall) return;
        node.hasReported = true;
        node.lastFullReportAt = Date.now();
      });
      keepsLease = !report.isLastCall;
    } finally {
      this.fullReports--;
      if (!keepsLease) this.leases.release(node);
    }
  }

  takeIncremental(node: Datanode, report: Report<StorageEvents>): Promise<void> {
    return this.exclusively(node, async () => {
      for (const part of report.storages) {
        const storage = await this.numberOf(node, part.storage);
        const siblings = node.storageNumbers.filter((number) => number !== storage);
        await absorbEvents(this.database, { storage, siblings, onMove: this.onMove }, part);
      }
    });
  }

  private async exclusively(node: Datanode, work: () => Promise<void>): Promise<void> {
    if (node.isReporting) {
      throw exception('Retriable', `An earlier report of ${node.name} is still being taken`);
    }
    node.isReporting = true;
    try {
      await work();
    } catch (error) {
      throw error instanceof DatabaseUnavailableError
        ? exception('Retriable', error.message)
        : error;
    } finally {
      node.isReporting = false;
    }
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
