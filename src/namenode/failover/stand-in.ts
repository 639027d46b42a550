import { setMaxListeners } from 'node:events';
import { Lease } from '../../cluster/leases/lease.js';
import { Database } from '../../dbschema/database.js';
import { markStoppedCleanly, type Incarnation } from '../../dbschema/namenodes.js';
import type { NameNodeLease } from '../../dbschema/process-leases.js';
import type { Logger } from '../../logging/logger.js';
import type { Settings } from '../../settings/settings.js';
import { recover } from '../flush/recovery.js';
import { SqlLogStore } from '../log/sql-log-store.js';

export interface StandInOptions {
  readonly databaseUrl: string;
  readonly leasePool: Database;
  readonly settings: Settings;
  readonly logger: Logger;
  readonly signal: AbortSignal;
}

/**
 * Does what a failed NameNode's next start would: takes its lease and a new epoch, and flushes its
 * log. Then calls `settle`, while nobody else can start under that id. Does nothing if another
 * process has renewed or taken the lease first.
 */
export async function standIn(
  options: StandInOptions,
  { namenode, name, renewals }: NameNodeLease,
  settle: (run: Incarnation) => Promise<void>,
): Promise<void> {
  const { databaseUrl, leasePool, settings, logger } = options;
  const claim = { ...options, database: leasePool, name, durationMs: settings.leaseMs };
  const lease = await Lease.take(claim, renewals, 'standing-in');
  if (!lease) return;
  logger.warn(`Taking over from ${namenode}, whose lease has run out`);

  const database = new Database(databaseUrl, logger, { connections: 1, tenant: lease });
  const store = new SqlLogStore({ database, namenode, logger });
  const done = new AbortController();
  const { signal } = done;
  setMaxListeners(0, signal);
  const stop = () => {
    done.abort();
    return store.close();
  };
  void lease.lost.then(stop);
  options.signal.addEventListener('abort', () => void stop(), { signal });
  try {
    options.signal.throwIfAborted();
    const { target, position } = await recover({
      database,
      namenode,
      storeOf(kind) {
        if (kind === 'database') return store;
        throw new Error('its edit log is in files');
      },
      nextStore: 'database',
      witnessedPosition: 0,
      acceptLoss: false,
      logger,
      signal,
    });
    await settle(target.run);
    await markStoppedCleanly(database, target.run, position);
  } finally {
    await stop();
    await Promise.all([lease.release(), database.close()]);
  }
}
