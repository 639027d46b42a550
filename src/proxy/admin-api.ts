/** The HTTP interface for operators. Every route needs the cluster's secret as a bearer token. */
import { createHash, timingSafeEqual } from 'node:crypto';
import Fastify from 'fastify';
import { BlockManagerLink } from '../cluster/block-manager-link.js';
import type { Coordination } from '../cluster/coordination.js';
import { PartitionAdmin } from '../cluster/partition-admin.js';
import { listen, type Address } from '../protocol/address.js';
import { STATUS_ROUTE, type ClusterStatus } from './admin-routes.js';
import { addBlockRoutes } from './block-routes.js';
import { addMountRoutes } from './mount-routes.js';

export interface AdminApiOptions {
  readonly address: Address;
  readonly secret: string;
  readonly coordination: Coordination;
  readonly status: () => Promise<ClusterStatus>;
}

export interface AdminApi {
  readonly address: Address;
  close(): Promise<void>;
}

const REQUEST_TIMEOUT_MS = 30_000;
const MAX_CONNECTIONS = 256;

const digest = (text: string) => createHash('sha256').update(text).digest();

export async function startAdminApi(options: AdminApiOptions): Promise<AdminApi> {
  const app = Fastify({
    requestTimeout: REQUEST_TIMEOUT_MS,
    connectionTimeout: REQUEST_TIMEOUT_MS,
    // A misspelt field is refused, where Fastify would drop it and act on the rest.
    ajv: { customOptions: { removeAdditional: false, coerceTypes: false } },
  });
  const expected = digest(options.secret);

  app.addHook('onRequest', async (request, reply) => {
    const [, token = ''] = /^Bearer +(.*)$/i.exec(request.headers.authorization ?? '') ?? [];
    if (timingSafeEqual(digest(token), expected)) return;
    const message = "This is Banyan's admin API. Send the cluster's secret as a bearer token.";
    await reply.code(401).header('www-authenticate', 'Bearer').send({ message });
  });
  app.get(STATUS_ROUTE, options.status);
  const partitions = new PartitionAdmin(options);
  addMountRoutes(app, partitions);
  const blockManager = new BlockManagerLink(options.coordination, options.secret);
  addBlockRoutes(app, blockManager);

  await app.ready();
  app.server.maxConnections = MAX_CONNECTIONS;
  return {
    address: await listen(app.server, options.address),
    async close() {
      partitions.close();
      blockManager.close();
      app.server.close();
      app.server.closeAllConnections();
      await app.close();
    },
  };
}
