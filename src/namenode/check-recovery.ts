import { readClusterIdentity, type ClusterIdentity } from '../dbschema/cluster.js';
import { Database } from '../dbschema/database.js';
import type { Logger } from '../logging/logger.js';
import type { Settings } from '../settings/settings.js';
import { checkLog } from './flush/recovery.js';
import { FileLogStore } from './log/file-log-store.js';
import type { LogStore } from './log/log-store.js';

/** Where a NameNode's state is. */
export interface StorageOptions {
  readonly id: string;
  readonly databaseUrl: string;
  readonly logDirectory: string;
  readonly settings: Settings;
  readonly logger: Logger;
}

export function openLog(options: StorageOptions, identity: ClusterIdentity): Promise<LogStore> {
  return FileLogStore.open({
    directory: options.logDirectory,
    segmentBytes: options.settings.logSegmentBytes,
    clusterId: identity.clusterId,
    namenode: options.id,
    logger: options.logger,
  });
}

/** Throws if the NameNode's start would refuse its log. It changes neither log nor database. */
export async function checkCanRecover(options: StorageOptions): Promise<void> {
  const { id: namenode, settings, logger } = options;
  const database = new Database(options.databaseUrl, logger);
  let store: LogStore | undefined;
  try {
    store = await openLog(options, await readClusterIdentity(database));
    await checkLog({ database, store, namenode, acceptLoss: settings.acceptLostLog, logger });
  } finally {
    await store?.close();
    await database.close();
  }
}
