import type { Database } from '../../dbschema/database.js';
import {
  deposed,
  markLogOpen,
  readLogState,
  takeNextEpoch,
  type LogState,
  type LogStoreKind,
} from '../../dbschema/namenodes.js';
import { clearSetback, readSetback, SetbackError } from '../../dbschema/setback.js';
import { throughOutages } from '../../dbschema/outage.js';
import type { Logger } from '../../logging/logger.js';
import { SETTINGS } from '../../settings/settings.js';
import { LogDamageError, type LogEnd, type LogRecord, type LogStore } from '../log/log-store.js';
import { BatchMaker } from './batch-maker.js';
import { BATCH_BYTES, flushRecords, type FlushTarget } from './flush-records.js';

export interface RecoveryOptions {
  readonly database: Database;
  readonly namenode: string;
  readonly storeOf: (kind: LogStoreKind) => LogStore;
  /** Where the log goes on. It is read wherever the last run had it. */
  readonly nextStore: LogStoreKind;
  /** The log is known to have come this far. */
  readonly witnessedPosition: number;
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
export async function checkLog(options: RecoveryOptions): Promise<void> {
  if (options.acceptLoss) return;
  const setback = await readSetback(options.database);
  if (setback) throw refusal(setback);
  const state = await readLogState(options.database, options.namenode);
  await readTail(options, state, () => Promise.resolve());
}

/** Takes a new epoch and flushes what the last one left in its log. It needs no cache. */
export async function recover(options: RecoveryOptions): Promise<Recovered> {
  const { database, storeOf, nextStore, namenode, logger, signal } = options;
  await checkLog(options);
  if (options.acceptLoss) await clearSetback(database);
  const batchMaker = await BatchMaker.start(namenode, signal);
  const state = await takeNextEpoch(database, namenode);
  const run = { namenode, epoch: state.epoch };
  const target = { database, run, batchMaker, logger, signal };
  for (const kind of new Set([state.logStore, nextStore])) await storeOf(kind).fence(run.epoch);
  await throughOutages({ activity: 'The recovery', logger, signal }, () => database.checkWorkers());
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
    logger.info(`Replayed log records ${state.flushedPosition + 1} to ${position} of ${namenode}`);
  }
  if (outcome === 'damaged') await storeOf(state.logStore).setAside();
  await storeOf(nextStore).restartAfter(position, state.epoch);
  if (!(await markLogOpen(database, run, nextStore))) throw deposed(run);
  return { target, position };
}

/** Visits the records that the database lacks, and checks that none can be missing. */
async function readTail(
  { storeOf, namenode, witnessedPosition, acceptLoss, logger }: RecoveryOptions,
  state: LogState,
  visit: (record: LogRecord) => Promise<void>,
): Promise<'whole' | 'torn' | 'damaged'> {
  const store = storeOf(state.logStore);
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
    const reached = Math.max(state.flushedPosition, end?.position ?? 0);
    if (reached < witnessedPosition) {
      throw new SetbackError(
        `it had ${namenode}'s log up to record ${witnessedPosition}, and now has it up to ${reached}`,
      );
    }
    return end?.torn ? 'torn' : 'whole';
  } catch (error) {
    if (!(error instanceof LogDamageError || error instanceof SetbackError)) throw error;
    if (!acceptLoss) throw refusal(error);
    logger.warn(`Going on, though acknowledged changes may be lost. ${error.message}`);
    return 'damaged';
  }
}

function refusal(cause: Error): LogDamageError {
  return new LogDamageError(
    `${cause.message}. Restore it, or start once with -D ${SETTINGS.acceptLostLog.key}=true ` +
      'to give up the changes that cannot be read.',
    { cause },
  );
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
