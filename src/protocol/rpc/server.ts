import { createServer, type Server, type Socket } from 'node:net';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { listen, type Address } from '../address.js';
import type { RpcService } from './call.js';
import { ConnectionLimit } from './connection-limit.js';
import { FrameBudget } from './frame-budget.js';
import { forbidImpersonation, type Authorizer } from './handshake.js';
import { DEFAULT_LIMITS, type ServerLimits } from './limits.js';
import { MethodTable } from './method-table.js';
import { Scheduler } from './scheduler.js';
import { ServerConnection, type ServerParts } from './server-connection.js';

export interface RpcServerOptions {
  /** Port 0 picks a free one. */
  readonly address: Address;
  readonly services: readonly RpcService[];
  readonly logger: Logger;
  /** Is asked about each connection that names a real user. Without it, all those are refused. */
  readonly authorize?: Authorizer;
  /** Callers that name no zone are taken to be in this one. */
  readonly zone?: string | undefined;
  readonly limits?: Partial<ServerLimits>;
}

const KEEP_ALIVE_MS = 60_000;

/** Serves Hadoop RPC version 9 with simple authentication. */
export class RpcServer {
  private closed: Promise<unknown> | undefined;

  private constructor(
    readonly address: Address,
    private readonly server: Server,
    private readonly connections: Map<Socket, ServerConnection>,
  ) {}

  /** Rejects with a `ListenError` if the address cannot be had. */
  static async listen(options: RpcServerOptions): Promise<RpcServer> {
    const { logger, authorize = forbidImpersonation } = options;
    const limits = { ...DEFAULT_LIMITS, ...options.limits };
    const parts: ServerParts = {
      methods: new MethodTable(options.services),
      scheduler: new Scheduler(limits),
      connectionLimit: new ConnectionLimit(limits.maxConnections),
      frameBudget: new FrameBudget(limits.maxPartialFrameBytes),
      limits,
      logger,
      authorize,
      zone: options.zone,
    };
    const connections = new Map<Socket, ServerConnection>();
    const socketOptions = { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS };
    const server = createServer(socketOptions, (socket) => {
      connections.set(socket, new ServerConnection(socket, parts));
      socket.on('close', () => connections.delete(socket));
    });
    server.maxConnections = parts.connectionLimit.maxSockets;
    server.on('close', () => parts.scheduler.close());
    const address = await listen(server, options.address).catch((error: unknown) => {
      parts.scheduler.close();
      throw error;
    });
    server.on('error', (error) => logger.warn(`Cannot accept a client: ${describeError(error)}`));
    return new RpcServer(address, server, connections);
  }

  /**
   * Stops listening, and ends each connection once it is quiet. One that is still busy after half
   * of the patience has its calls in flight answered, and no others started. Resolves when all have
   * ended or the patience is up; `close` drops the rest.
   */
  async drain(patienceMs: number): Promise<void> {
    const closed = this.stopListening();
    for (const connection of this.connections.values()) connection.endWhenQuiet();
    const insisting = setTimeout(() => {
      for (const connection of this.connections.values()) connection.endWhenAnswered();
    }, patienceMs / 2);
    let givingUp: NodeJS.Timeout | undefined;
    await Promise.race([closed, new Promise((end) => (givingUp = setTimeout(end, patienceMs)))]);
    clearTimeout(insisting);
    clearTimeout(givingUp);
  }

  /** Stops listening and drops every connection. Unanswered calls get no reply. */
  async close(): Promise<void> {
    const closed = this.stopListening();
    for (const socket of this.connections.keys()) socket.destroy();
    await closed;
  }

  /** Resolves when the last connection has closed. */
  private stopListening(): Promise<unknown> {
    return (this.closed ??= new Promise((resolve) => this.server.close(resolve)));
  }
}
