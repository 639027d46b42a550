/** Ties a data directory to the one database that describes its blocks and continues its logs. */
import type { ClusterView } from '../../cluster/coordination.js';
import { Database } from '../../dbschema/database.js';
import { hasBlocks } from '../../dbschema/find-cluster.js';
import { prepareDatabase } from '../../dbschema/migrate.js';
import type { Logger } from '../../logging/logger.js';
import { checkCanRecover } from '../../namenode/check-recovery.js';
import type { Settings } from '../../settings/settings.js';
import type { DataDirectory } from '../data-directory.js';
import { isInitialized } from '../postgres/files.js';
import { checkClaims, claimsOfDirectory, claimsOfMembers } from '../roles/cluster-identity.js';

export interface AdoptionOptions {
  readonly databaseUrl: string;
  readonly directory: DataDirectory;
  readonly nameNodeIds: readonly string[];
  /** Shows the processes that run already, if the cluster uses ZooKeeper. */
  readonly view: ClusterView;
  readonly superuser: string;
  readonly settings: Settings;
  readonly logger: Logger;
}

/** Refuses to make a private database for a directory whose cluster is in another one. */
export async function checkPrivateDatabase(directory: DataDirectory): Promise<void> {
  const expected = await directory.readClusterId();
  if (expected === undefined || isInitialized(directory.postgres)) return;
  throw new Error(
    `${directory.path} belongs to the cluster ${expected} and has no private database. ` +
      `Name the cluster's database with --database, or restore ${directory.postgres}.`,
  );
}

/**
 * Creates or migrates the cluster's tables, and returns its id. Throws if the directory belongs with
 * another database, or if its edit logs are not the ones that the database continues.
 */
export async function adoptDatabase(options: AdoptionOptions): Promise<string> {
  const { databaseUrl, directory, nameNodeIds, view, superuser, settings, logger } = options;
  const own = await claimsOfDirectory(directory);
  const database = new Database(databaseUrl, logger);
  try {
    await checkClaims(database, [...own, ...claimsOfMembers(view)]);
    const root = { owner: superuser, group: settings.superuserGroup };
    const { clusterId } = await prepareDatabase(database, root);
    // A NameNode checks this too, but by then our DataNodes would have joined a live cluster.
    for (const id of nameNodeIds) {
      const logDirectory = directory.nameNode(id);
      await checkCanRecover({ id, databaseUrl, logDirectory, settings, logger });
    }
    if (own.length > 0) return clusterId;
    if (await hasBlocks(database)) {
      logger.warn(
        `${directory.path} is a new data directory, but the database has files with blocks, ` +
          'which cannot be read from here. The likely cause is a wrong --data-dir: stop, and ' +
          'name the one that this database ran with.',
      );
    }
    await directory.writeClusterId(clusterId);
    return clusterId;
  } finally {
    await database.close();
  }
}
