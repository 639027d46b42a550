import type { Socket } from 'node:net';
import zookeeper, { type Client, type Stat } from 'node-zookeeper-client';
import { describeError } from '../../logging/errors.js';
import type { Address } from '../../protocol/address.js';

const { ACL, CreateMode, Exception, Id, Permission } = zookeeper;

/** What another connection needs to go on with a session. */
export interface Session {
  readonly sessionId: Buffer;
  readonly sessionPassword: Buffer;
}

export interface ConnectionOptions {
  readonly server: Address;
  /** Undefined for a new one. */
  readonly session: Session | undefined;
  readonly sessionTimeoutMs: number;
  /** For the digest scheme: `user:password`. */
  readonly login: string;
  /** Called when something that was read has changed, and when the connection is lost. */
  readonly onNews: () => void;
}

export class SessionExpiredError extends Error {}

/** ZooKeeper's ACLs do not admit our login. */
export class AccessDeniedError extends Error {}

/** The part of the library that we take over. This is why package.json pins its version. */
interface ConnectionManager {
  socket: Socket;
  connect(): void;
  findNextServer(connectTo: (server: Address) => void): void;
  onSocketData(data: Buffer): void;
}

type Reply<T> = (error: unknown, value?: T) => void;

/** The scheme `auth` stands for the login of the connection. */
const OURS_ALONE = [new ACL(Permission.ALL, new Id('auth', ''))];
const ANYONE = [new ACL(Permission.ALL, new Id('world', 'anyone'))];

function hasCode(error: unknown, code: number): boolean {
  return error instanceof Exception && error.code === code;
}

/**
 * One TCP connection to one server. Left to reconnect by itself, the library never notices a silent
 * or a wiped server, sends requests ahead of their login, and cannot be closed while it does so.
 */
export class ZooKeeperConnection {
  private readonly client: Client;
  private readonly socket: Socket;
  private readonly rejecters = new Set<(cause: Error) => void>();
  private failure: Error | undefined;

  constructor(private readonly options: ConnectionOptions) {
    const { server, session, sessionTimeoutMs, login } = options;
    // The library's parser would misread an IPv6 address, so it gets the server below.
    this.client = zookeeper.createClient('unused', {
      ...session,
      sessionTimeout: sessionTimeoutMs,
    });
    this.client.addAuthInfo('digest', Buffer.from(login));
    this.client.on('expired', () =>
      this.destroy(new SessionExpiredError('the session has expired')),
    );
    this.client.on('authenticationFailed', () => {
      this.destroy(new AccessDeniedError('it does not accept a digest login'));
    });
    this.socket = this.connectOnce(server);
    this.socket.on('error', (error) => this.destroy(error));
    this.socket.prependListener('close', () => this.destroy(new Error('it closed the connection')));
  }

  /** With this between requests, and for each answer, there is time left to try another server. */
  get patienceMs(): number {
    return this.client.getSessionTimeout() / 3;
  }

  /** Call it once, right after construction. */
  async opened(signal: AbortSignal): Promise<Session> {
    const { client } = this;
    const giveUp = () => this.destroy(new Error('the wait for it was interrupted'));
    signal.addEventListener('abort', giveUp);
    try {
      await this.request((reply) => client.once('connected', () => reply(null)));
    } finally {
      signal.removeEventListener('abort', giveUp);
    }
    return { sessionId: client.getSessionId(), sessionPassword: client.getSessionPassword() };
  }

  async exists(path: string): Promise<boolean> {
    return Boolean(await this.request<Stat | null>((reply) => this.client.exists(path, reply)));
  }

  /** The id of the last change to a node's data, or undefined if it is absent. Watches it. */
  async watchNode(path: string): Promise<string | undefined> {
    const stat = await this.request<Stat | null>((reply) =>
      this.client.exists(path, this.options.onNews, reply),
    );
    return stat?.mzxid.toString('hex');
  }

  async watchChildren(path: string): Promise<string[]> {
    const names = await this.request<string[]>((reply) =>
      this.client.getChildren(path, this.options.onNews, reply),
    );
    return names ?? [];
  }

  /** Undefined if the node is absent, closed to us, or has no data. */
  read(path: string): Promise<Buffer | undefined> {
    const tolerated = [Exception.NO_NODE, Exception.NO_AUTH];
    return this.request<Buffer>((reply) => this.client.getData(path, reply), tolerated);
  }

  /** Makes a node that anyone may change, unless it exists. */
  async createOpen(path: string): Promise<void> {
    await this.request((reply) => this.client.create(path, ANYONE, reply), [Exception.NODE_EXISTS]);
  }

  /** Makes a node that only our login may read or change, unless it exists. */
  async create(path: string): Promise<void> {
    const tolerated = [Exception.NODE_EXISTS];
    await this.request((reply) => this.client.create(path, OURS_ALONE, reply), tolerated);
  }

  /** Makes a node that ends with the session. ZooKeeper appends a rising number to its name. */
  async createEphemeral(prefix: string, data: Buffer): Promise<void> {
    const mode = CreateMode.EPHEMERAL_SEQUENTIAL;
    await this.request((reply) => this.client.create(prefix, data, OURS_ALONE, mode, reply));
  }

  async closeToOthers(path: string): Promise<void> {
    await this.request((reply) => this.client.setACL(path, OURS_ALONE, reply));
  }

  /** Makes a node as `create` does, or replaces its data. */
  async put(path: string, data: Buffer): Promise<void> {
    const created = await this.request(
      (reply) => this.client.create(path, data, OURS_ALONE, reply),
      [Exception.NODE_EXISTS],
    );
    if (!created) await this.request((reply) => this.client.setData(path, data, reply));
  }

  async remove(path: string): Promise<void> {
    await this.request((reply) => this.client.remove(path, reply), [Exception.NO_NODE]);
  }

  async endSession(): Promise<void> {
    // The library takes no callback here. The server answers by closing the connection.
    await this.request(() => this.client.close()).catch(() => undefined);
  }

  /** Fails every request, and leaves the session for another connection. */
  destroy(cause: Error): void {
    if (this.failure) return;
    this.failure = cause;
    // Only an error makes the library clear its timer.
    this.socket.destroy(cause);
    for (const reject of this.rejecters) reject(cause);
    this.options.onNews();
  }

  private connectOnce(server: Address): Socket {
    const { connectionManager: manager } = this.client as Client & {
      connectionManager: ConnectionManager;
    };
    const receive = manager.onSocketData.bind(manager);
    manager.onSocketData = (data) => {
      try {
        receive(data);
      } catch (cause) {
        // It throws on bytes that it cannot parse, and on every error code added since 3.4.
        this.destroy(new Error(`its answer is unknown to us (${describeError(cause)})`, { cause }));
      }
    };
    manager.findNextServer = (connectTo) => connectTo(server);
    manager.connect();
    manager.connect = () => undefined;
    return manager.socket;
  }

  /** Resolves with undefined if the answer is one of the `tolerated` error codes. */
  private request<T>(
    send: (reply: Reply<T>) => void,
    tolerated: readonly number[] = [],
  ): Promise<T | undefined> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => this.destroy(new Error('it does not answer')),
        this.patienceMs,
      );
      const settle = (cause: Error | undefined, value?: T) => {
        clearTimeout(timer);
        this.rejecters.delete(settle);
        if (cause) reject(cause);
        else resolve(value);
      };
      this.rejecters.add(settle);
      send((error, value) => {
        if (!error || tolerated.some((code) => hasCode(error, code))) settle(undefined, value);
        else if (hasCode(error, Exception.NO_AUTH))
          settle(new AccessDeniedError('access is denied'));
        else settle(new Error(describeError(error), { cause: error }));
      });
    });
  }
}
