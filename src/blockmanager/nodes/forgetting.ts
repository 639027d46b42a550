import type { Database } from '../../dbschema/database.js';
import { dropForgottenReplicas, forgetStorage } from '../../dbschema/forgotten-storages.js';
import type { Logger } from '../../logging/logger.js';
import type { Settings } from '../../settings/settings.js';
import type { Datanode, Storage } from './datanode.js';
import type { Publisher } from './publisher.js';
import type { Registry } from './registry.js';

export interface ForgettingParts {
  readonly database: Database;
  readonly registry: Registry;
  readonly publisher: Publisher;
  readonly settings: Settings;
  readonly logger: Logger;
}

const ROWS_PER_STEP = 2000;

/**
 * Drops what is recorded of storages that have long been gone, which would otherwise keep tombstones
 * for ever. One that returns after all is taken for new. Returns whether there is more to drop.
 */
export async function forgetLostStorages(parts: ForgettingParts): Promise<boolean> {
  const { database, registry, publisher, settings, logger } = parts;
  const isLongGone = (node: Datanode, { failed, heardAt, number, sweep }: Storage) =>
    (failed || node.state === 'dead') &&
    !node.duty.endsWith('maintenance') &&
    number !== undefined &&
    sweep === undefined &&
    Date.now() - heardAt > settings.datanodeRetentionMs;

  for (const node of [...registry.nodes]) {
    for (const storage of [...node.storages.values()]) {
      if (!isLongGone(node, storage)) continue;
      // No write comes between, so a storage that returns meanwhile cannot get its old number back.
      await publisher.inTurn(async () => {
        if (!isLongGone(node, storage)) return;
        const wasLast = registry.forget(node, storage);
        await forgetStorage(database, storage.number!, wasLast);
        logger.info(`Forgot the storage ${storage.storageId} of ${node.name}`);
      });
    }
  }
  return dropForgottenReplicas(database, ROWS_PER_STEP);
}
