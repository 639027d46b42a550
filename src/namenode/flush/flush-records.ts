import type { Database } from '../../dbschema/database.js';
import { writeBatch, type FlushBatch } from '../../dbschema/flush-batch.js';
import {
  deposed,
  lockLogState,
  setFlushedPosition,
  type Incarnation,
} from '../../dbschema/namenodes.js';
import { throughOutages } from '../../dbschema/outage.js';
import { SetbackError } from '../../dbschema/setback.js';
import type { Logger } from '../../logging/logger.js';
import type { LogRecord } from '../log/log-store.js';
import type { BatchMaker } from './batch-maker.js';

/** About how much of the log goes into one transaction. */
export const BATCH_BYTES = 2 ** 20;

export interface FlushTarget {
  readonly database: Database;
  readonly run: Incarnation;
  readonly batchMaker: BatchMaker;
  readonly logger: Logger;
  readonly signal: AbortSignal;
}

/**
 * Writes the records that follow the flushed position, and the new position, in one transaction.
 * It waits out an absent database, and repeats the same batch when an outcome is unknown.
 */
export async function flushRecords(
  { database, run, batchMaker, logger, signal }: FlushTarget,
  records: readonly LogRecord[],
  onFailure?: (error: Error) => void,
): Promise<FlushBatch> {
  const from = records[0]!.position - 1;
  const batch = await batchMaker.make(records);
  await throughOutages({ activity: 'The flush', logger, signal, onFailure }, () =>
    database.transaction(async (sql) => {
      const state = await lockLogState(sql, run.namenode);
      if (state.epoch > run.epoch) throw deposed(run);
      if (state.epoch === run.epoch && state.flushedPosition === batch.position) {
        await database.checkWorkers(sql);
        return;
      }
      if (state.epoch !== run.epoch || state.flushedPosition !== from) {
        throw new SetbackError(
          `it had ${run.namenode}'s log up to record ${from} of ` +
            `epoch ${run.epoch}, and now has it up to ${state.flushedPosition} of ${state.epoch}`,
        );
      }
      await writeBatch(sql, batch);
      await setFlushedPosition(sql, run.namenode, batch.position);
    }),
  );
  return batch;
}
