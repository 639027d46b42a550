import { describeError } from '../logging/errors.js';
import { formatAddress, type Address } from '../protocol/address.js';
import { PeerProtocol } from '../protocol/banyan/peer-protocol.js';
import { PEER_USER } from '../protocol/rpc/call.js';
import { RpcClient, type Callable } from '../protocol/rpc/client.js';
import { BLOCK_MANAGER_ID, membersWith, type Coordination } from './coordination.js';
import { greet } from './greeting.js';
import type { MountTable } from './mount-table.js';

export interface PeersOptions {
  readonly coordination: Coordination;
  readonly secret: string;
  /** Whom to call, if not NameNodes. */
  readonly role?: 'blockmanager';
  /** A connection is given up when one of its calls takes longer. */
  readonly timeoutMs: number;
  readonly timesOnlySilence?: boolean;
  /** With this, a connection is also given up when its NameNode has fallen silent and been replaced. */
  readonly mounts?: () => MountTable | undefined;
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
  unanswered: number;
  /** Since when calls have been waiting with no ping answered. */
  doubtedSince: number | undefined;
  isBeingPinged: boolean;
}

const PING_INTERVAL_MS = 250;
const PING_PATIENCE_MS = 1000;

/** Calls NameNodes by their ids, over one connection each on which both have shown the secret. */
export class Peers {
  /** They outlast membership: a NameNode that has lost ZooKeeper still serves. */
  private readonly addresses = new Map<string, Address>();
  private readonly zones = new Map<string, string | undefined>();
  private readonly links = new Map<string, Link>();
  private readonly unsubscribe: () => void;
  private readonly watch: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(private readonly options: PeersOptions) {
    this.unsubscribe = options.coordination.subscribe(() => this.followMembers());
    this.followMembers();
    if (options.mounts)
      this.watch = setInterval(() => this.dropReplaced(), PING_INTERVAL_MS).unref();
  }

  /** Also of one that is a member no more. */
  readonly zoneOf = (namenode: string): string | undefined => this.zones.get(namenode);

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
    link.unanswered++;
    try {
      link.connected ??= await link.client;
      return await link.connected.call(method, request);
    } catch (error) {
      if (link.connected?.isOpen) throw error;
      if (this.links.get(namenode) === link) this.drop(namenode);
      throw new PeerUnavailableError(namenode, error);
    } finally {
      link.unanswered--;
    }
  }

  close(): void {
    this.isClosed = true;
    this.unsubscribe();
    clearInterval(this.watch);
    for (const namenode of this.links.keys()) this.drop(namenode);
  }

  private followMembers(): void {
    const { role = 'namenode', coordination } = this.options;
    for (const { id, address, zone } of membersWith(role, coordination.view)) {
      this.addresses.set(id, address);
      this.zones.set(id, zone);
      if (this.links.get(id)?.address !== formatAddress(address)) this.drop(id);
    }
  }

  /**
   * One that is paused or cut off closes no connection. One that only has no mounts keeps its calls,
   * since it passes them on, and a second copy could overtake them.
   */
  private dropReplaced(): void {
    const now = performance.now();
    const owners = this.options.mounts!()?.owners;
    for (const [namenode, link] of this.links) {
      link.doubtedSince = link.unanswered === 0 ? undefined : (link.doubtedSince ?? now);
      if (link.doubtedSince === undefined) continue;
      const isSilent = now - link.doubtedSince > PING_PATIENCE_MS;
      if (isSilent && owners?.has(namenode) === false) this.drop(namenode);
      else if (!link.isBeingPinged) void ping(link);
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
    link = {
      address: formatAddress(address),
      client,
      closing,
      unanswered: 0,
      doubtedSince: undefined,
      isBeingPinged: false,
    };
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
      user: PEER_USER,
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

async function ping(link: Link): Promise<void> {
  link.isBeingPinged = true;
  try {
    await (await link.client).call(PeerProtocol.methods.ping, {});
    link.doubtedSince = undefined;
  } catch {
    // The doubt stays.
  } finally {
    link.isBeingPinged = false;
  }
}
