import { createServer, type Server, type Socket } from 'node:net';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { listen, type Address } from '../address.js';
import type { RpcService } from './call.js';
import { MAX_REQUEST_BYTES } from './framing.js';
import { forbidImpersonation, type Authorizer } from './handshake.js';
import { MethodTable } from './method-table.js';
import { ServerConnection, type ConnectionLimits } from './server-connection.js';
import { Turns } from './turns.js';

export interface RpcServerOptions {
  /** Port 0 picks a free one. */
  readonly address: Address;
  readonly services: readonly RpcService[];
  readonly logger: Logger;
  /** Is asked about each connection that names a real user. Without it, all those are refused. */
  readonly authorize?: Authorizer;
  readonly limits?: Partial<ConnectionLimits>;
}

const DEFAULT_LIMITS: ConnectionLimits = {
  maxRequestBytes: MAX_REQUEST_BYTES,
  maxCallsInFlight: 1024,
  stallTimeoutMs: 10_000,
};

const MAX_CONNECTIONS = 50_000;
const KEEP_ALIVE_MS = 60_000;

/** Serves Hadoop RPC version 9 with simple authentication. */
export class RpcServer {
  private constructor(
    readonly address: Address,
    private readonly server: Server,
    private readonly sockets: Set<Socket>,
  ) {}

  /** Rejects with a `ListenError` if the address cannot be had. */
  static async listen(options: RpcServerOptions): Promise<RpcServer> {
    const { logger, authorize = forbidImpersonation } = options;
    const methods = new MethodTable(options.services);
    const turns = new Turns();
    const limits = { ...DEFAULT_LIMITS, ...options.limits };
    const sockets = new Set<Socket>();
    const socketOptions = { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS };
    const server = createServer(socketOptions, (socket) => {
      sockets.add(socket);
      socket.on('close', () => sockets.delete(socket));
      new ServerConnection(socket, methods, turns, limits, logger, authorize);
    });
    server.maxConnections = MAX_CONNECTIONS;
    const address = await listen(server, options.address);
    server.on('error', (error) => logger.warn(`Cannot accept a client: ${describeError(error)}`));
    return new RpcServer(address, server, sockets);
  }

  /** Stops listening and drops every connection. Unanswered calls get no reply. */
  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    for (const socket of this.sockets) socket.destroy();
    await closed;
  }
}
