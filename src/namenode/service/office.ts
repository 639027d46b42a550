/** A NameNode that may have been replaced must not speak for its successor. */
import type { Lease } from '../../cluster/leases/lease.js';
import { exception } from '../../protocol/exceptions.js';
import type { RpcService } from '../../protocol/rpc/call.js';
import { guarded } from '../../protocol/rpc/service.js';
import type { Ownership } from '../partition/ownership.js';

export interface Office {
  readonly ownership: Ownership;
  readonly lease: Lease | undefined;
  readonly signal: AbortSignal;
}

export function checkInOffice({ ownership: { namenode }, lease, signal }: Office): void {
  if (signal.aborted) throw exception('Retriable', `The NameNode ${namenode} has stopped`);
  if (lease?.isHeld !== false) return;
  throw exception('Retriable', `The NameNode ${namenode} cannot renew its lease`);
}

export function whileInOffice(office: Office, service: RpcService): RpcService {
  return guarded(service, () => checkInOffice(office));
}
