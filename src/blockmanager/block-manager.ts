/** The role that speaks to DataNodes, and alone writes what is known of them and their replicas. */
import { setTimeout as sleep } from 'node:timers/promises';
import { readClusterIdentity } from '../dbschema/cluster.js';
import { Database } from '../dbschema/database.js';
import { throughOutages, type OutageOptions } from '../dbschema/outage.js';
import { describeError } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';
import type { Address } from '../protocol/address.js';
import { RpcServer } from '../protocol/rpc/server.js';
import type { Settings } from '../settings/settings.js';
import { datanodeService } from './datanode-service.js';
import { Publisher } from './publisher.js';
import { Reclaimer } from './reclaimer.js';
import { Registry } from './registry.js';
import { ReportIntake } from './report-intake.js';

export interface BlockManagerOptions {
  /** Port 0 picks a free one. */
  readonly address: Address;
  /** A database whose schema is up to date. */
  readonly databaseUrl: string;
  readonly settings: Settings;
  readonly logger: Logger;
}

export interface BlockManager {
  readonly address: Address;
  close(): Promise<void>;
}

const TICK_MS = 250;
const PAUSE_AFTER_ERROR_MS = 5000;

/** Waits for the database if it is away. */
export async function startBlockManager(options: BlockManagerOptions): Promise<BlockManager> {
  const database = new Database(options.databaseUrl, options.logger);
  try {
    return await start(options, database);
  } catch (error) {
    await database.close();
    throw error;
  }
}

async function start(
  { address, settings, logger }: BlockManagerOptions,
  database: Database,
): Promise<BlockManager> {
  const stop = new AbortController();
  const during = (activity: string) => ({ activity, logger, signal: stop.signal });
  const publisher = new Publisher(database);
  const registry = new Registry({
    settings,
    logger,
    onChange: (node) => publisher.noteChange(node),
  });
  const cluster = await throughOutages(during('The block manager'), async () => {
    await registry.load(database);
    return readClusterIdentity(database);
  });

  const intake = new ReportIntake(database, publisher);
  const reclaimer = new Reclaimer(database, settings, logger);
  const server = await RpcServer.listen({
    address,
    services: [datanodeService({ cluster, registry, intake, reclaimer, logger })],
    logger,
    limits: { maxRequestBytes: settings.maxRequestBytes },
  });
  const livenessTimer = setInterval(() => registry.checkLiveness(), TICK_MS);
  const loops = [
    repeat(during('Publishing the DataNodes'), () => publisher.publish().then(() => false)),
    repeat(during('Freeing deleted blocks'), () => reclaimer.step()),
  ];

  async function close(): Promise<void> {
    stop.abort();
    clearInterval(livenessTimer);
    await server.close();
    await Promise.all(loops);
    await database.close();
  }
  let closed: Promise<void> | undefined;
  return { address: server.address, close: () => (closed ??= close()) };
}

/** Runs `step` every tick until the signal, and at once again if it says that it has more to do. */
async function repeat(options: OutageOptions, step: () => Promise<boolean>): Promise<void> {
  const { activity, logger, signal } = options;
  const logFailure = (error: unknown) => {
    if (!signal.aborted) logger.error(`${activity} failed: ${describeError(error)}`);
    return PAUSE_AFTER_ERROR_MS;
  };
  while (!signal.aborted) {
    const pauseMs = await throughOutages(options, step).then(
      (hasMore) => (hasMore ? 0 : TICK_MS),
      logFailure,
    );
    await sleep(pauseMs, undefined, { signal }).catch(() => undefined);
  }
}
