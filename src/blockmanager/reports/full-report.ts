/** Brings a storage's rows into line with its full report, a page at a time. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database } from '../../dbschema/database.js';
import { hasExactly, readReplicas, type IdRange } from '../../dbschema/replica-pages.js';
import {
  addReplicas,
  changeReplicas,
  HIGHEST_BLOCK_ID,
  LOWEST_BLOCK_ID,
  markUnreviewed,
  type ReplicaRow,
} from '../../dbschema/replicas.js';
import { ReplicaColumns } from '../../protocol/replica-columns.js';
import type { EncodedReplicas } from '../../protocol/replica-lists.js';
import { PageComparison } from './page-comparison.js';
import type { RecentEvents } from './recent-events.js';
import { SortedReplicas } from './sorted-replicas.js';

const PAGE = 4000;
/** While the database works on one, the next is made ready. */
const PAGES_AT_ONCE = 2;
/** A page that lacks no row is then known to be complete after one read. */
const ROWS_PER_READ = PAGE + 1;
/** If a report writes more, the storage is swept in place of a review of each block. */
const MAX_REVIEWED_SINGLY = 2000;

export interface FullReportTarget {
  readonly storage: number;
  /** The replicas of which the report may be out of date. It leaves them alone. */
  readonly recent: RecentEvents;
  /** Runs a step between the node's incremental reports, or throws if the report must stop. */
  readonly inTurn: <T>(step: () => Promise<T>) => Promise<T>;
}

/**
 * Writes only what differs. The whole list is decoded first, so a malformed one changes nothing.
 * If much is new, it leaves the storage marked as having unreviewed replicas.
 */
export async function absorbFullReport(
  database: Database,
  target: FullReportTarget,
  list: EncodedReplicas,
): Promise<void> {
  // Events from before `recent` began must be in the table when it is read.
  await target.inTurn(() => Promise.resolve());
  const pages = pagesOf(await SortedReplicas.from(list));
  const writer = new PageWriter(database, target);
  const lanes = Array.from({ length: PAGES_AT_ONCE }, async () => {
    for await (const { page, range } of pages) await writer.absorb(page, range);
  });
  // A lane that fails ends the pages. Nothing may still be writing when the report is tried again.
  for (const lane of await Promise.allSettled(lanes))
    if (lane.status === 'rejected') throw lane.reason;
}

/** The ranges cover all ids. */
async function* pagesOf(
  reported: SortedReplicas,
): AsyncGenerator<{ page: ReplicaColumns; range: IdRange }> {
  for (let first = LOWEST_BLOCK_ID; first <= HIGHEST_BLOCK_ID;) {
    const page = reported.take(PAGE);
    if (page.size === 0 && !reported.isExhausted) {
      // It was all repeats of one block.
      await nextTurn();
      continue;
    }
    const last = reported.isExhausted ? HIGHEST_BLOCK_ID : page.idAt(page.size - 1);
    yield { page, range: { first, last } };
    first = last + 1n;
  }
}

class PageWriter {
  private written = 0;
  private isSwept = false;

  constructor(
    private readonly database: Database,
    private readonly target: FullReportTarget,
  ) {}

  /** A row that an incremental report writes between the steps is recent, and so is passed over. */
  async absorb(page: ReplicaColumns, { first, last }: IdRange): Promise<void> {
    const { storage, inTurn } = this.target;
    if (await hasExactly(this.database, storage, { first, last }, page)) return;
    const comparison = new PageComparison(page);
    for (let from = first; from <= last;) {
      const stored = await readReplicas(
        this.database,
        storage,
        { first: from, last },
        ROWS_PER_READ,
      );
      const { changed, gone } = comparison.compare(stored);
      if (changed.size + gone.length > 0) await inTurn(() => this.change(changed, gone));
      if (stored.size < ROWS_PER_READ) break;
      from = stored.ids.reduce((most, id) => (id > most ? id : most)) + 1n;
    }
    const { unstored } = comparison;
    if (unstored.size > 0) await inTurn(() => this.add(unstored));
  }

  private async change(changed: ReplicaColumns, missing: readonly bigint[]): Promise<void> {
    const { storage, recent } = this.target;
    const present = rowsOf(this.withoutRecent(changed));
    const gone = missing.filter((id) => !recent.covers(storage, id));
    await this.count(present.length);
    await changeReplicas(this.database, storage, { present, gone, isSwept: this.isSwept });
  }

  private async add(unstored: ReplicaColumns): Promise<void> {
    const { storage } = this.target;
    const replicas = this.withoutRecent(unstored);
    await this.count(replicas.size);
    if (this.isSwept) await addReplicas(this.database, storage, replicas);
    else await changeReplicas(this.database, storage, { present: rowsOf(replicas), gone: [] });
  }

  private async count(rows: number): Promise<void> {
    this.written += rows;
    if (this.isSwept || this.written <= MAX_REVIEWED_SINGLY) return;
    await markUnreviewed(this.database, this.target.storage, true);
    this.isSwept = true;
  }

  private withoutRecent(replicas: ReplicaColumns): ReplicaColumns {
    const { storage, recent } = this.target;
    if (recent.size === 0) return replicas;
    const others = new ReplicaColumns(replicas.size);
    for (let index = 0; index < replicas.size; index++) {
      if (!recent.covers(storage, replicas.idAt(index))) others.addFrom(replicas, index);
    }
    return others;
  }
}

function rowsOf(replicas: ReplicaColumns): ReplicaRow[] {
  return Array.from(replicas.ids, (blockId, index) => ({
    blockId,
    stamp: replicas.stamps[index]!,
    length: replicas.lengths[index]!,
    finalized: replicas.finalized[index] === 1,
  }));
}
