/** What a role that runs by itself does for its directory and database, in place of a supervisor. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Database, type DatabaseUnavailableError } from '../../dbschema/database.js';
import { findCluster } from '../../dbschema/find-cluster.js';
import { prepareDatabase } from '../../dbschema/migrate.js';
import { throughOutages } from '../../dbschema/outage.js';
import type { Logger } from '../../logging/logger.js';
import type { DataDirectory } from '../data-directory.js';
import { onceReleased } from '../processes/lingering.js';
import { checkClaims, claimsOfDirectory, claimsOfMembers } from './cluster-identity.js';
import { isLoginFailure, superuserName, unusableDatabase } from './cluster-identity.js';
import type { Surroundings } from './standalone.js';

/** Roles that share a data directory take turns at setting it up. A supervisor never lets go. */
const TURN_PATIENCE_MS = 10_000;
const POLL_MS = 250;

async function inTurn<T>(directory: DataDirectory, work: () => Promise<T>): Promise<T> {
  const lock = await onceReleased(TURN_PATIENCE_MS, () => directory.claim());
  try {
    return await work();
  } finally {
    lock.release();
  }
}

export function prepareDirectory(directory: DataDirectory): Promise<void> {
  return inTurn(directory, () => directory.makeRoleFolders());
}

/** Machines start in any order, so a database that is away is waited for. A wrong login is not. */
async function awaitDatabase(database: Database, logger: Logger): Promise<void> {
  const onFailure = (error: DatabaseUnavailableError) => {
    if (isLoginFailure(error.cause)) throw error;
  };
  const options = {
    activity: 'The start',
    logger,
    signal: new AbortController().signal,
    onFailure,
  };
  await throughOutages(options, () => findCluster(database)).catch((cause: unknown) => {
    throw unusableDatabase(cause);
  });
}

async function withDatabase<T>(
  url: string,
  logger: Logger,
  work: (database: Database) => Promise<T>,
): Promise<T> {
  const database = new Database(url, logger);
  try {
    await awaitDatabase(database, logger);
    return await work(database);
  } finally {
    await database.close();
  }
}

async function migrate(database: Database, { common }: Surroundings): Promise<string> {
  const root = { owner: superuserName(), group: common.settings.superuserGroup };
  return (await prepareDatabase(database, root)).clusterId;
}

/** Creates or migrates the cluster's tables, and ties the directory to them. Returns its id. */
export function prepareForNameNode(
  url: string,
  directory: DataDirectory,
  surroundings: Surroundings,
): Promise<string> {
  const { coordination, logger } = surroundings;
  return withDatabase(url, logger, (database) =>
    inTurn(directory, async () => {
      const own = await claimsOfDirectory(directory);
      await checkClaims(database, [...own, ...claimsOfMembers(coordination.view)]);
      const clusterId = await migrate(database, surroundings);
      await directory.makeRoleFolders();
      if (own.length === 0) await directory.writeClusterId(clusterId);
      return clusterId;
    }),
  );
}

/** Only a NameNode creates the cluster, because the root belongs to its account. Returns the id. */
export function prepareForBlockManager(url: string, surroundings: Surroundings): Promise<string> {
  const { coordination, logger } = surroundings;
  return withDatabase(url, logger, async (database) => {
    for (
      let round = 0;
      !(await checkClaims(database, claimsOfMembers(coordination.view)));
      round++
    ) {
      if (round === 0) logger.info('Waiting for a NameNode to create the cluster in the database');
      await sleep(POLL_MS);
      await awaitDatabase(database, logger);
    }
    return migrate(database, surroundings);
  });
}
