/** What the operations of the data transfer port share. */
import type { Logger } from '../../logging/logger.js';
import {
  TransferConnection,
  type TransferTimeouts,
} from '../../protocol/data-transfer/connection.js';
import { TransferError } from '../../protocol/data-transfer/errors.js';
import type { DatanodeInfo } from '../../protocol/messages/blocks.js';
import { BlockOpResponse } from '../../protocol/messages/data-transfer.js';
import type { ValueOf } from '../../protocol/schema.js';
import type { Settings } from '../../settings/settings.js';
import type { Messenger } from '../messenger.js';
import type { Scanner } from '../scanner.js';
import type { ReplicaStore } from '../storage/replica-store.js';
import type { BalancerQuota } from './balancer-quota.js';

export type Peer = ValueOf<typeof DatanodeInfo>;

export interface TransferContext {
  readonly store: ReplicaStore;
  readonly messenger: Messenger;
  readonly scanner: Scanner;
  readonly balancerQuota: BalancerQuota;
  readonly settings: Settings;
  readonly logger: Logger;
  /** Aborted when the DataNode stops. */
  readonly signal: AbortSignal;
}

export function transferTimeouts(settings: Settings): TransferTimeouts {
  return { readMs: settings.transferReadTimeoutMs, writeMs: settings.transferWriteTimeoutMs };
}

export function connectToPeer(
  { settings, signal }: TransferContext,
  { id }: Peer,
): Promise<TransferConnection> {
  const address = { host: id.ipAddr, port: id.xferPort };
  return TransferConnection.connect(address, transferTimeouts(settings), signal);
}

export function sendSuccess(
  connection: TransferConnection,
  details: Omit<ValueOf<typeof BlockOpResponse>, 'status'> = {},
): Promise<void> {
  return connection.send(BlockOpResponse.encodeDelimited({ status: 'SUCCESS', ...details }));
}

export async function readSuccess(
  connection: TransferConnection,
): Promise<ValueOf<typeof BlockOpResponse>> {
  const response = await connection.readMessage(BlockOpResponse);
  const { status, message } = response;
  if (status === 'SUCCESS') return response;
  // The Balancer remembers a pinned block, and does not try it again.
  const ours = status === 'ERROR_BLOCK_PINNED' ? status : 'ERROR';
  throw new TransferError(ours, `${connection.peer} says: ${message ?? status}`);
}

export function unsupportedTransfer(feature: string): TransferError {
  return new TransferError('ERROR_UNSUPPORTED', `Banyan's DataNode does not support ${feature}`);
}
