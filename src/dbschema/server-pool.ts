import { Socket } from 'node:net';
import pg from 'pg';
import { describeError } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';
import type { Server } from './database-url.js';
import { clientClassFor } from './scram-only-client.js';
import { Session } from './session.js';

export interface PoolLimits {
  readonly connections: number;
  readonly connectTimeoutMs: number;
  readonly statementTimeoutMs: number;
}

/** The connections to one server, which can all be given up at once even if it is silent. */
export class ServerPool {
  private readonly pool: pg.Pool;
  private readonly sessions = new WeakMap<pg.PoolClient, Session>();
  private readonly sockets = new Set<Socket>();
  private readonly waiters = new Set<(error: Error) => void>();

  constructor(
    readonly server: Server,
    limits: PoolLimits,
    logger: Logger,
  ) {
    const types = new pg.TypeOverrides();
    types.setTypeParser(pg.types.builtins.INT8, Number);
    this.pool = new pg.Pool({
      connectionString: server.url,
      Client: clientClassFor(server.url),
      stream: () => this.newSocket(),
      application_name: 'banyan',
      max: limits.connections,
      idleTimeoutMillis: 60_000,
      connectionTimeoutMillis: limits.connectTimeoutMs,
      query_timeout: limits.statementTimeoutMs,
      keepAlive: true,
      types,
    });
    this.pool.on('error', (error) => {
      if (this.pool.ending) return;
      logger.warn(`Lost an idle database connection: ${describeError(error)}`);
    });
  }

  /** The caller must release or discard the session. */
  take(): Promise<Session> {
    return new Promise((resolve, reject) => {
      this.waiters.add(reject);
      this.pool.connect((error, client) => {
        const isWanted = this.waiters.delete(reject);
        if (!client) reject(error!);
        else if (isWanted) resolve(this.sessionOn(client));
        else client.release(true);
      });
    });
  }

  /** Waits for the sessions that are in use. */
  async close(): Promise<void> {
    if (!this.pool.ending) await this.pool.end();
  }

  /** Fails every statement that is under way or waits for a connection. */
  abort(error: Error): void {
    for (const reject of this.waiters) reject(error);
    this.waiters.clear();
    void this.close();
    for (const socket of this.sockets) socket.destroy(error);
  }

  private sessionOn(client: pg.PoolClient): Session {
    const session = this.sessions.get(client) ?? new Session(client);
    this.sessions.set(client, session);
    return session;
  }

  private newSocket(): Socket {
    const socket = new Socket();
    this.sockets.add(socket);
    return socket.once('close', () => this.sockets.delete(socket));
  }
}
