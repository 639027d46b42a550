import { BlockManagerLink } from '../cluster/block-manager-link.js';
import type { Coordination } from '../cluster/coordination.js';
import { Impersonation } from '../cluster/impersonation.js';
import type { Logger } from '../logging/logger.js';
import type { Address } from '../protocol/address.js';
import { DatanodeProtocol } from '../protocol/messages/datanode-protocol.js';
import type { RpcService } from '../protocol/rpc/call.js';
import { limitsFrom } from '../protocol/rpc/limits.js';
import { RpcServer } from '../protocol/rpc/server.js';
import type { Settings } from '../settings/settings.js';
import { openProxy } from './proxy-services.js';
import { RouteWatch } from './route-watch.js';

export interface RouterOptions {
  readonly address: Address;
  /** The services of the NameNode in this process, if there is one. */
  readonly local?: readonly RpcService[];
  readonly coordination: Coordination;
  readonly secret: string;
  readonly settings: Settings;
  readonly logger: Logger;
}

export interface Router {
  readonly address: Address;
  /** As `RpcServer.drain`. It must still be closed. */
  drain(patienceMs: number): Promise<void>;
  close(): Promise<void>;
}

/**
 * Opens an address for clients. Calls reach a local NameNode with no hop and no copy, and it passes
 * on those that are not its own. With no NameNode beside it, this is a proxy. DataNodes may
 * call it too, in place of the block manager.
 */
export async function startRouter(options: RouterOptions): Promise<Router> {
  const { address, coordination, secret, settings, logger } = options;
  const watch = new RouteWatch(coordination);
  const namespace = options.local
    ? { services: options.local, close: undefined }
    : openProxy(options);
  const blockManager = new BlockManagerLink(coordination, secret);
  const impersonation = new Impersonation(options);
  const release = () => {
    impersonation.close();
    watch.close();
    namespace.close?.();
    blockManager.close();
  };

  try {
    const services = [
      ...namespace.services,
      watch.service,
      blockManager.relayAll(DatanodeProtocol),
    ];
    const limits = limitsFrom(settings);
    const { authorize } = impersonation;
    const server = await RpcServer.listen({
      address,
      services,
      logger,
      limits,
      authorize,
      zone: settings.zone,
    });
    return {
      address: server.address,
      drain(patienceMs) {
        // A client that waits for new routes would never let its connection fall quiet.
        watch.close();
        return server.drain(patienceMs);
      },
      close: () => server.close().finally(release),
    };
  } catch (error) {
    release();
    throw error;
  }
}
