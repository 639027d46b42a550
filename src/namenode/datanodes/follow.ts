import { throughOutages } from '../../dbschema/outage.js';
import { readPublishedDatanodes } from '../../dbschema/published-datanodes.js';
import { Doorbell } from '../doorbell.js';
import type { FlushTarget } from '../flush/flush-records.js';
import type { DatanodeDirectory } from './directory.js';

const POLL_INTERVAL_MS = 1000;

/** Keeps the directory up to date until the signal aborts. */
export async function followDatanodes(
  directory: DatanodeDirectory,
  { database, logger, signal }: Omit<FlushTarget, 'run'>,
): Promise<void> {
  const outage = { activity: 'The list of DataNodes', logger, signal };
  const doorbell = new Doorbell(signal);
  while (!signal.aborted) {
    await doorbell.wait(POLL_INTERVAL_MS);
    directory.replace(await throughOutages(outage, () => readPublishedDatanodes(database)));
  }
}
