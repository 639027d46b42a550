/** Ties a data directory to the one database that describes its blocks and continues its log. */
import { Database } from '../../dbschema/database.js';
import { findCluster, findUnstoppedNameNodes } from '../../dbschema/find-cluster.js';
import { prepareDatabase } from '../../dbschema/migrate.js';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';
import type { DataDirectory } from '../data-directory.js';
import { isInitialized } from '../postgres/files.js';

export interface AdoptionOptions {
  readonly databaseUrl: string;
  readonly directory: DataDirectory;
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

/** The NameNode refuses this too, but by then our DataNodes would have joined a live cluster. */
async function checkNotInUse(database: Database): Promise<void> {
  const unstopped = await findUnstoppedNameNodes(database);
  if (unstopped.length === 0) return;
  throw new Error(
    `The database is in use by another data directory, whose ${unstopped.join(', ')} is running ` +
      'or did not stop cleanly. If that directory is lost, start once with ' +
      `-D ${SETTINGS.acceptLostLog.key}=true to give up its unflushed changes.`,
  );
}

/** Creates or migrates the cluster's tables, unless the directory belongs with another database. */
export async function adoptDatabase(options: AdoptionOptions): Promise<void> {
  const { databaseUrl, directory, superuser, settings, logger } = options;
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
    const joins = expected === undefined && found !== undefined;
    if (joins && !settings.acceptLostLog) await checkNotInUse(database);
    const root = { owner: superuser, group: settings.superuserGroup };
    const { clusterId } = await prepareDatabase(database, root);
    if (expected === undefined) await directory.writeClusterId(clusterId);
  } finally {
    await database.close();
  }
}
