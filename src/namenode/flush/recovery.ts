import type { Database } from '../../dbschema/database.js';
import {
  markLogOpen,
  readLogState,
  takeNextEpoch,
  type LogState,
} from '../../dbschema/namenodes.js';
import type { Logger } from '../../logging/logger.js';
import { SETTINGS } from '../../settings/settings.js';
import { LogDamageError, type LogEnd, type LogRecord, type LogStore } from '../log/log-store.js';
import { BatchMaker } from './batch-maker.js';
import { BATCH_BYTES, deposed, flushRecords, type FlushTarget } from './flush-records.js';

export interface RecoveryOptions {
  readonly database: Database;
  readonly store: LogStore;
  readonly namenode: string;
  /** Whether to start with as much of a damaged or missing log as can be read. */
  readonly acceptLoss: boolean;
  readonly logger: Logger;
  readonly signal: AbortSignal;
}

export interface Recovered {
  readonly target: FlushTarget;
  /** The database has the log up to here, and the store is ready for the next record. */
  readonly position: number;
}

/** A dry run, so that a start that is bound to fail changes nothing and fences nobody. */
export async function checkLog(options: Omit<RecoveryOptions, 'signal'>): Promise<void> {
  if (options.acceptLoss) return;
  const state = await readLogState(options.database, options.namenode);
  await readTail(options, state, () => Promise.resolve());
}

/** Takes a new epoch and flushes what the last one left in its log. It needs no cache. */
export async function recover(options: RecoveryOptions): Promise<Recovered> {
  const { database, store, namenode, logger, signal } = options;
  await checkLog(options);
  const batchMaker = await BatchMaker.start(namenode, signal);
  const state = await takeNextEpoch(database, namenode);
  const run = { namenode, epoch: state.epoch };
  const target = { database, run, batchMaker, logger, signal };
  let position = state.flushedPosition;
  const batch: LogRecord[] = [];
  let batchBytes = 0;
  const outcome = await readTail(options, state, async (record) => {
    position = record.position;
    batch.push(record);
    batchBytes += record.payload.length;
    if (batchBytes < BATCH_BYTES) return;
    batchBytes = 0;
    await flushRecords(target, batch.splice(0));
  });
  if (batch.length > 0) await flushRecords(target, batch);

  if (outcome === 'torn') logger.warn('Cut off a torn, unacknowledged write at the end of the log');
  if (position > state.flushedPosition) {
    logger.info(`Replayed log records ${state.flushedPosition + 1} to ${position}`);
  }
  if (outcome === 'damaged') await store.setAside();
  await store.restartAfter(position, state.epoch);
  if (!(await markLogOpen(database, target.run))) throw deposed(target.run);
  return { target, position };
}

/** Visits the records that the database lacks, and checks that none can be missing. */
async function readTail(
  { store, namenode, acceptLoss, logger }: Omit<RecoveryOptions, 'signal'>,
  state: LogState,
  visit: (record: LogRecord) => Promise<void>,
): Promise<'whole' | 'torn' | 'damaged'> {
  try {
    const end = await store.read(state.flushedPosition, (record) => {
      if (record.epoch === state.logEpoch) return visit(record);
      throw new LogDamageError(
        `Record ${record.position} in ${store.location} is from epoch ${record.epoch}, and the ` +
          `database expects epoch ${state.logEpoch}: one of the two is an older copy`,
      );
    });
    const shortfall = state.stoppedCleanly ? undefined : shortfallOf(end, state);
    if (shortfall) {
      throw new LogDamageError(
        `${namenode} is running elsewhere or did not stop cleanly, and its edit log in ` +
          `${store.location} ${shortfall}`,
      );
    }
    return end?.torn ? 'torn' : 'whole';
  } catch (error) {
    if (!(error instanceof LogDamageError)) throw error;
    if (!acceptLoss) {
      throw new LogDamageError(
        `${error.message}. Restore it, or start once with -D ${SETTINGS.acceptLostLog.key}=true ` +
          'to give up the changes that cannot be read.',
      );
    }
    logger.warn(`Going on, though acknowledged changes may be lost. ${error.message}`);
    return 'damaged';
  }
}

/** Why a log cannot be the one that the last run was writing. */
function shortfallOf(end: LogEnd | undefined, state: LogState): string | undefined {
  if (!end) return 'is missing';
  if (end.position + (end.torn ? 1 : 0) < state.flushedPosition) {
    return `ends at record ${end.position}, while the database has ${state.flushedPosition}`;
  }
  if (end.epoch >= state.logEpoch) return undefined;
  return `is from epoch ${end.epoch}, while the last run had epoch ${state.logEpoch}`;
}
