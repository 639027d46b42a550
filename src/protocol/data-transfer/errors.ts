import type { Status } from '../messages/data-transfer.js';
import type { ValueOf } from '../schema.js';

export type TransferStatus = ValueOf<typeof Status>;

/** A failure with a status of its own in the data transfer protocol. */
export class TransferError extends Error {
  constructor(
    readonly status: TransferStatus,
    message: string,
  ) {
    super(message);
  }
}

export function statusOf(error: unknown): TransferStatus {
  return error instanceof TransferError ? error.status : 'ERROR';
}
