import type { Coordination } from '../cluster/coordination.js';
import type { Logger } from '../logging/logger.js';
import type { Address } from '../protocol/address.js';
import type { RpcService } from '../protocol/rpc/call.js';
import { RpcServer } from '../protocol/rpc/server.js';
import type { Settings } from '../settings/settings.js';

export interface RouterOptions {
  readonly address: Address;
  /** The services of the NameNode in this process, if there is one. */
  readonly local?: readonly RpcService[];
  readonly coordination: Coordination;
  readonly secret: string;
  readonly settings: Settings;
  readonly logger: Logger;
}

/** Opens the address that clients know. Calls reach the local NameNode with no hop and no copy. */
export function startRouter(options: RouterOptions): Promise<RpcServer> {
  return RpcServer.listen({
    address: options.address,
    services: options.local ?? [],
    logger: options.logger,
    limits: { maxRequestBytes: options.settings.maxRequestBytes },
  });
}
