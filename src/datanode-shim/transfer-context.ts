/** What the operations of the data transfer port share. */
import type { Logger } from '../logging/logger.js';
import type { TransferTimeouts } from '../protocol/data-transfer/connection.js';
import { TransferError } from '../protocol/data-transfer/errors.js';
import type { Settings } from '../settings/settings.js';
import type { ReplicaStore } from './replica-store.js';

export interface TransferContext {
  readonly store: ReplicaStore;
  readonly settings: Settings;
  readonly logger: Logger;
}

export function transferTimeouts(settings: Settings): TransferTimeouts {
  return { readMs: settings.transferReadTimeoutMs, writeMs: settings.transferWriteTimeoutMs };
}

export function unsupportedTransfer(feature: string): TransferError {
  return new TransferError('ERROR_UNSUPPORTED', `Banyan's DataNode does not support ${feature}`);
}
