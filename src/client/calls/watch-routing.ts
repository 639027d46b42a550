import { setTimeout as sleep } from 'node:timers/promises';
import { MountTable } from '../../cluster/mount-table.js';
import { nearestFirst } from '../../cluster/zones.js';
import { formatAddress } from '../../protocol/address.js';
import { BanyanProtocol } from '../../protocol/banyan/banyan-protocol.js';
import { ConnectionError } from '../../protocol/rpc/client.js';
import type { ResponseOf } from '../../protocol/schema.js';
import { abortable } from '../abort.js';
import type { ClientSettings } from '../connect-options.js';
import { codeOf, Failure } from '../failures.js';
import { backOff } from './backoff.js';
import { Link } from './link.js';
import type { Routing } from './routing.js';

const { getRoutes } = BanyanProtocol.methods;
type Routes = ResponseOf<typeof getRoutes>;

/** The server holds a poll for up to 4 seconds. */
const POLL_TIMEOUT_MS = 7000;
const POLL_PAUSE_MS = 50;
const RECONNECT_INTERVAL_MS = 1000;

interface NameNode {
  readonly link: Link;
  readonly zone: string | undefined;
  nextConnectAt: number;
}

/**
 * Follows the mount table, and sends each call to the owner of its path. Any NameNode passes on
 * what is not its own, so a stale route or an owner out of reach costs one hop and nothing else.
 */
export class WatchRouting implements Routing {
  private table: MountTable | undefined;
  private tag: string | undefined;
  private namenodes = new Map<string, NameNode>();
  /** Polls have a connection of their own, because they give up sooner than calls. */
  private pollLink: Link | undefined;
  private readonly closing = new AbortController();

  constructor(
    private readonly entrance: Link,
    private readonly settings: ClientSettings,
  ) {}

  async start(signal: AbortSignal | undefined): Promise<void> {
    try {
      const asking = this.entrance.open().then((client) => client.call(getRoutes, {}));
      this.adopt(await abortable(asking, signal));
    } catch (error) {
      if (codeOf(error) !== 'ENOTSUP') throw error;
      throw new Failure('ENOTSUP', 'watch mode needs Banyan, and this server has no mounts', error);
    }
    void this.follow();
  }

  linkFor(path: string, failures: number): Link {
    const owner = this.ownerOf(path);
    if (owner?.link.isOpen && failures === 0) return owner.link;
    if (owner) this.connectInBackground(owner);
    const links = this.links();
    const open = links.filter((link) => link.isOpen);
    const choices = open.length > 0 ? open : links;
    return choices[failures % choices.length]!;
  }

  close(): void {
    this.closing.abort();
    this.pollLink?.close();
    for (const link of this.links()) link.close();
  }

  private ownerOf(path: string): NameNode | undefined {
    return this.table && this.namenodes.get(this.table.ownerOfPath(path));
  }

  /** In the order in which they stand in for an owner. */
  private links(): Link[] {
    const namenodes = nearestFirst(this.namenodes.values(), this.settings.zone, ({ zone }) => zone);
    return [this.entrance, ...namenodes.map(({ link }) => link)];
  }

  /** No call waits for it, so a NameNode behind a firewall delays nothing. */
  private connectInBackground(namenode: NameNode): void {
    if (performance.now() < namenode.nextConnectAt) return;
    namenode.nextConnectAt = performance.now() + RECONNECT_INTERVAL_MS;
    namenode.link.open().catch(() => undefined);
  }

  /** Asks each address in turn, for as long as it answers. */
  private async follow(): Promise<void> {
    const { signal } = this.closing;
    for (let turn = 0, failures = 0; !signal.aborted; turn++) {
      const links = this.links();
      const asked = links[turn % links.length]!;
      this.pollLink = new Link(asked.address, this.settings, POLL_TIMEOUT_MS);
      try {
        while (true) {
          const client = await this.pollLink.open();
          const routes = await client.call(getRoutes, { knownTag: this.tag });
          // A server that does not hold the poll must not make this spin.
          if (routes.tag === this.tag) await sleep(POLL_PAUSE_MS);
          else this.adopt(routes);
          failures = 0;
        }
      } catch (error) {
        this.pollLink.close();
        // It may be paused, and no table will ever say so, as one does of an owner.
        if (asked === this.entrance && error instanceof ConnectionError) asked.disconnect();
        await backOff(failures++, signal).catch(() => undefined);
      }
    }
  }

  private adopt({ tag, table, namenodes }: Routes): void {
    if (this.closing.signal.aborted) return;
    this.table = new MountTable(table.version, table.mounts);
    this.tag = tag;
    const former = this.namenodes;
    this.namenodes = new Map();
    for (const { id, zone, ...address } of namenodes) {
      if (!this.table.owners.has(id)) continue;
      let namenode = former.get(id);
      if (namenode && formatAddress(namenode.link.address) === formatAddress(address)) {
        former.delete(id);
      } else {
        const link = new Link(address, this.settings, this.settings.callTimeoutMs);
        namenode = { link, zone, nextConnectAt: 0 };
        this.connectInBackground(namenode);
      }
      this.namenodes.set(id, namenode);
    }
    // Calls that wait for a NameNode that has left, or been replaced, are thereby sent elsewhere.
    for (const { link } of former.values()) link.close();
  }
}
