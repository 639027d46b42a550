/** Ties a data directory to the one database that describes its blocks and continues its log. */
import { Database } from '../../dbschema/database.js';
import { findCluster, hasBlocks } from '../../dbschema/find-cluster.js';
import { prepareDatabase } from '../../dbschema/migrate.js';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { checkCanRecover } from '../../namenode/check-recovery.js';
import type { Settings } from '../../settings/settings.js';
import type { DataDirectory } from '../data-directory.js';
import { isInitialized } from '../postgres/files.js';

export interface AdoptionOptions {
  readonly databaseUrl: string;
  readonly directory: DataDirectory;
  readonly nameNodeId: string;
  readonly superuser: string;
  readonly settings: Settings;
  readonly logger: Logger;
}

/** Never quotes the URL, which may hold a password. */
export function checkDatabaseUrl(url: string): void {
  // pg also takes a user with no host, for a socket named in the query.
  if (/^postgres(ql)?:\/\//.test(url) && URL.canParse(url.replace('@/', '@localhost/'))) return;
  throw new Error(
    '--database needs a URL such as postgresql://user:password@host:5432/name, ' +
      'with special characters percent-encoded',
  );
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

async function findClusterId(database: Database): Promise<string | undefined> {
  try {
    return (await findCluster(database))?.clusterId;
  } catch (cause) {
    const reason = describeError(cause instanceof Error ? (cause.cause ?? cause) : cause);
    throw new Error(`Cannot use the database: ${reason}`, { cause });
  }
}

/**
 * Creates or migrates the cluster's tables. Throws if the directory belongs with another database,
 * or if its edit log is not the one that the database continues.
 */
export async function adoptDatabase(options: AdoptionOptions): Promise<void> {
  const { databaseUrl, directory, nameNodeId: id, superuser, settings, logger } = options;
  const expected = await directory.readClusterId();
  const database = new Database(databaseUrl, logger);
  try {
    const found = await findClusterId(database);
    if (expected !== undefined && found !== expected) {
      const content = found === undefined ? 'is empty' : `holds the cluster ${found}`;
      throw new Error(
        `${directory.path} belongs to the cluster ${expected}, but the database ${content}. ` +
          'Use the database that it ran with, or a new data directory.',
      );
    }
    const root = { owner: superuser, group: settings.superuserGroup };
    const { clusterId } = await prepareDatabase(database, root);
    // The NameNode checks this too, but by then our DataNodes would have joined a live cluster.
    await checkCanRecover({
      id,
      databaseUrl,
      logDirectory: directory.nameNode(id),
      settings,
      logger,
    });
    if (expected !== undefined) return;
    if (await hasBlocks(database)) {
      logger.warn(
        `${directory.path} is a new data directory, but the database has files with blocks, ` +
          'which cannot be read from here. The likely cause is a wrong --data-dir: stop, and ' +
          'name the one that this database ran with.',
      );
    }
    await directory.writeClusterId(clusterId);
  } finally {
    await database.close();
  }
}
