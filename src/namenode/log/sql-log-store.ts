import { DatabaseUnavailableError, type Database } from '../../dbschema/database.js';
import { appendLogRow, fenceLog, restartLog, setLogAside } from '../../dbschema/edit-log.js';
import { readLastLogRow, readLogRows, trimLog } from '../../dbschema/edit-log.js';
import { deposed } from '../../dbschema/namenodes.js';
import { throughOutages } from '../../dbschema/outage.js';
import { SetbackError } from '../../dbschema/setback.js';
import type { Logger } from '../../logging/logger.js';
import { LogDamageError, type LogEnd, type LogRecord, type LogStore } from './log-store.js';
import { decodeRow, encodeRow } from './row-format.js';

export interface SqlLogOptions {
  /** It stays the caller's to close. An append and a trim may each want a connection. */
  readonly database: Database;
  readonly namenode: string;
  readonly logger: Logger;
}

const ROWS_PER_PAGE = 1000;

/**
 * The log as rows of a table, which the database's own replication protects. One append is under way
 * at a time, and takes all the records that have gathered.
 */
export class SqlLogStore implements LogStore {
  readonly obstacle = undefined;
  private readonly closing = new AbortController();
  /** The records of the next append, and its end. */
  private gathering: { readonly records: LogRecord[]; readonly written: Promise<void> } | undefined;
  private lastWritten = Promise.resolve();
  /** The search for rows to trim starts here, past those that are dead but not vacuumed yet. */
  private trimmedTo = 0;

  constructor(private readonly options: SqlLogOptions) {}

  get location(): string {
    return `the table edit_log, under ${this.options.namenode}`;
  }

  async fence(epoch: number): Promise<void> {
    const { database, namenode } = this.options;
    await this.persist(() => fenceLog(database, { namenode, epoch }));
  }

  async read(
    position: number,
    visit: (record: LogRecord) => Promise<void>,
  ): Promise<LogEnd | undefined> {
    const { database, namenode } = this.options;
    const last = await this.persist(() => readLastLogRow(database, namenode));
    if (!last) return undefined;
    for (let reached = position; reached < last.position;) {
      const rows = await this.persist(() =>
        readLogRows(database, namenode, reached, ROWS_PER_PAGE),
      );
      if (rows.length === 0) throw this.gap(reached, last.position);
      for (const row of rows) {
        const { previous, records } = decodeRow(row, this.location);
        if (previous > reached) throw this.gap(reached, previous);
        for (const record of records.slice(reached - previous)) await visit(record);
        reached = row.position;
      }
    }
    return { position: last.position, torn: false, epoch: decodeRow(last, this.location).epoch };
  }

  async setAside(): Promise<void> {
    await this.persist(() => setLogAside(this.options.database, this.options.namenode));
  }

  async restartAfter(position: number, epoch: number): Promise<void> {
    const { database, namenode } = this.options;
    const run = { namenode, epoch };
    const row = encodeRow({ epoch, previous: position, records: [] });
    const isOurs = await this.persist(() =>
      database.transaction((sql) => restartLog(sql, run, row)),
    );
    if (!isOurs) throw deposed(run);
    this.trimmedTo = position;
  }

  append(record: LogRecord): Promise<void> {
    if (!this.gathering) {
      const records: LogRecord[] = [];
      this.lastWritten = this.lastWritten.then(() => {
        this.gathering = undefined;
        return this.write(records);
      });
      this.gathering = { records, written: this.lastWritten };
    }
    this.gathering.records.push(record);
    return this.gathering.written;
  }

  async trim(position: number): Promise<void> {
    try {
      await trimLog(this.options.database, this.options.namenode, this.trimmedTo, position);
      this.trimmedTo = position;
    } catch (error) {
      // The next trim takes these rows too.
      if (!(error instanceof DatabaseUnavailableError)) throw error;
    }
  }

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.allSettled([this.lastWritten]);
  }

  private async write(records: readonly LogRecord[]): Promise<void> {
    const { database, namenode } = this.options;
    const { epoch, position } = records[0]!;
    const run = { namenode, epoch };
    const previous = position - 1;
    const row = encodeRow({ epoch, previous, records });
    const found = await this.persist(() => appendLogRow(database, run, previous, row));
    if (found.epoch > epoch) throw deposed(run);
    if (found.epoch < epoch || !found.hasPrevious) {
      throw new SetbackError(`it has lost record ${previous} of ${namenode}'s log`);
    }
  }

  private gap(after: number, last: number): LogDamageError {
    return new LogDamageError(`Records ${after + 1} to ${last} are missing from ${this.location}`);
  }

  private persist<T>(work: () => Promise<T>): Promise<T> {
    const { logger } = this.options;
    return throughOutages({ activity: 'The edit log', logger, signal: this.closing.signal }, work);
  }
}
