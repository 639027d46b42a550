/** Which DataNode is to move a request's data. Shims have no HTTP port, so there may be none. */
import { randomInt } from 'node:crypto';
import type { Datanode } from '../../client/data/suspects.js';
import type { BlockManagerLink } from '../../cluster/block-manager-link.js';
import { nearOrAll } from '../../cluster/zones.js';
import { zoneOf } from '../../placement/topology.js';
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import type { Settings } from '../../settings/settings.js';

export interface Wishes {
  /** The client's IP address. */
  readonly client: string;
  /** Hosts, each with or without one of its ports. */
  readonly excluded: readonly string[];
}

/** The proxy can do the work itself, so no request waits long for the list. */
const PATIENCE_MS = 1000;

export class WebDatanodes {
  private list: { readonly nodes: Promise<Datanode[]>; readonly askedAt: number } | undefined;

  constructor(
    private readonly blockManager: BlockManagerLink,
    private readonly settings: Settings,
  ) {}

  /** One of `holders`, or without them one of all: on the client's machine, or else in this zone, if possible. */
  async choose(wishes: Wishes, holders?: readonly Datanode[]): Promise<Datanode | undefined> {
    if (holders?.every(({ id }) => id.infoPort === 0)) return undefined;
    const held = holders && new Set(holders.map(({ id }) => id.datanodeUuid));
    const fit = (await this.serving()).filter(
      (node) => (held?.has(node.id.datanodeUuid) ?? true) && !isExcluded(node, wishes),
    );
    const local = fit.filter(({ id }) => id.ipAddr === wishes.client);
    const near = nearOrAll(fit, this.settings.zone, ({ location = '' }) => zoneOf(location));
    const best = local.length > 0 ? local : near;
    return best.length > 0 ? best[randomInt(best.length)] : undefined;
  }

  private serving(): Promise<Datanode[]> {
    const now = performance.now();
    if (!this.list || now - this.list.askedAt > this.settings.heartbeatIntervalMs) {
      this.list = { nodes: this.fetch(), askedAt: now };
    }
    return this.list.nodes;
  }

  private fetch(): Promise<Datanode[]> {
    const isServing = ({ id, adminState = 'NORMAL', lastUpdate = 0 }: Datanode) =>
      id.infoPort !== 0 &&
      adminState === 'NORMAL' &&
      Date.now() - lastUpdate < this.settings.staleDatanodeMs;
    return new Promise((resolve) => {
      setTimeout(resolve, PATIENCE_MS, []).unref();
      this.blockManager
        .callAsClient(ClientProtocol.methods.getDatanodeReport, { type: 'LIVE' })
        .then(
          ({ di }) => resolve(di.filter(isServing)),
          () => resolve([]),
        );
    });
  }
}

function isExcluded({ id }: Datanode, { excluded }: Wishes): boolean {
  return [id.hostName, id.ipAddr]
    .flatMap((host) => [host, `${host}:${id.xferPort}`, `${host}:${id.infoPort}`])
    .some((name) => excluded.includes(name));
}
