import { describeError } from '../logging/errors.js';
import { formatAddress, type Address } from '../protocol/address.js';
import { PeerProtocol } from '../protocol/banyan/peer-protocol.js';
import { RpcClient, type Callable } from '../protocol/rpc/client.js';
import { BLOCK_MANAGER_ID, membersWith, type Coordination } from './coordination.js';
import { greet } from './greeting.js';

export interface PeersOptions {
  readonly coordination: Coordination;
  readonly secret: string;
  /** Whom to call, if not NameNodes. */
  readonly role?: 'blockmanager';
  /** A connection is given up when one of its calls takes longer. */
  readonly timeoutMs: number;
  readonly timesOnlySilence?: boolean;
}

/** A NameNode, or the block manager, could not be reached, or was lost before it answered. */
export class PeerUnavailableError extends Error {
  constructor(id: string, cause: unknown) {
    const peer = id === BLOCK_MANAGER_ID ? 'block manager' : `NameNode ${id}`;
    super(`The ${peer} is unavailable: ${describeError(cause)}`, { cause });
  }
}

interface Link {
  readonly address: string;
  readonly client: Promise<RpcClient>;
  readonly closing: AbortController;
  /** Set once `client` has resolved. */
  connected?: RpcClient;
}

/** Calls NameNodes by their ids, over one connection each on which both have shown the secret. */
export class Peers {
  /** They outlast membership: a NameNode that has lost ZooKeeper still serves. */
  private readonly addresses = new Map<string, Address>();
  private readonly links = new Map<string, Link>();
  private readonly unsubscribe: () => void;
  private isClosed = false;

  constructor(private readonly options: PeersOptions) {
    this.unsubscribe = options.coordination.subscribe(() => this.followMembers());
    this.followMembers();
  }

  /** The ids of the NameNodes that are members, the longest-standing first. */
  get namenodes(): string[] {
    return membersWith('namenode', this.options.coordination.view).map(({ id }) => id);
  }

  /** The ids of all NameNodes that have been members while this process has run. */
  get everSeen(): Iterable<string> {
    return this.addresses.keys();
  }

  /** Rejects with the NameNode's `HadoopException`, or with a `PeerUnavailableError`. */
  async call<Request, Response>(
    namenode: string,
    method: Callable<Request, Response>,
    request: Request,
  ): Promise<Response> {
    const link = this.linkTo(namenode);
    try {
      link.connected ??= await link.client;
      return await link.connected.call(method, request);
    } catch (error) {
      if (link.connected?.isOpen) throw error;
      if (this.links.get(namenode) === link) this.drop(namenode);
      throw new PeerUnavailableError(namenode, error);
    }
  }

  close(): void {
    this.isClosed = true;
    this.unsubscribe();
    for (const namenode of this.links.keys()) this.drop(namenode);
  }

  private followMembers(): void {
    const { role = 'namenode', coordination } = this.options;
    for (const { id, address } of membersWith(role, coordination.view)) {
      this.addresses.set(id, address);
      if (this.links.get(id)?.address !== formatAddress(address)) this.drop(id);
    }
  }

  private linkTo(namenode: string): Link {
    if (this.isClosed) throw new PeerUnavailableError(namenode, 'this process is stopping');
    if (this.links.get(namenode)?.connected?.isOpen === false) this.drop(namenode);
    let link = this.links.get(namenode);
    if (link) return link;
    const address = this.addresses.get(namenode);
    if (!address) throw new PeerUnavailableError(namenode, 'it has not joined the cluster');
    const closing = new AbortController();
    const client = this.connect(namenode, address, closing.signal);
    link = { address: formatAddress(address), client, closing };
    this.links.set(namenode, link);
    return link;
  }

  private async connect(
    namenode: string,
    address: Address,
    signal: AbortSignal,
  ): Promise<RpcClient> {
    const { secret, timeoutMs, timesOnlySilence } = this.options;
    const protocol = PeerProtocol.name;
    const client = await RpcClient.connect({
      address,
      protocol,
      user: 'banyan',
      timeoutMs,
      timesOnlySilence,
      signal,
    });
    await greet(client, namenode, secret);
    return client;
  }

  private drop(namenode: string): void {
    this.links.get(namenode)?.closing.abort();
    this.links.delete(namenode);
  }
}
