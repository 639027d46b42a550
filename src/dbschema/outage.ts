import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../logging/logger.js';
import { DatabaseUnavailableError } from './database.js';

const FIRST_DELAY_MS = 25;
const LONGEST_DELAY_MS = 2000;

export interface OutageOptions {
  /** What is being tried, for the log: "The flush". */
  readonly activity: string;
  readonly logger: Logger;
  /** Ends the waiting, with a rejection. */
  readonly signal: AbortSignal;
  /** Is told of each failed attempt. */
  readonly onFailure?: (error: DatabaseUnavailableError) => void;
}

/** Repeats `work`, with exponential backoff, for as long as the database is unavailable. */
export async function throughOutages<T>(
  { activity, logger, signal, onFailure }: OutageOptions,
  work: () => Promise<T>,
): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      const result = await work();
      if (failures > 0) logger.info(`${activity} has reached the database again`);
      return result;
    } catch (error) {
      if (!(error instanceof DatabaseUnavailableError) || signal.aborted) throw error;
      onFailure?.(error);
      if (failures === 0) logger.warn(`${activity} is waiting. ${error.message}`);
      const delay = Math.min(LONGEST_DELAY_MS, FIRST_DELAY_MS * 2 ** failures);
      await sleep(delay, undefined, { signal });
    }
  }
}
