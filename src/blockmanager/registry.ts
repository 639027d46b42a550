import type { Sql } from '../dbschema/database.js';
import { readLastHeartbeats } from '../dbschema/datanodes.js';
import { readPublishedDatanodes } from '../dbschema/published-datanodes.js';
import type { Logger } from '../logging/logger.js';
import { exception } from '../protocol/exceptions.js';
import type { DatanodeID } from '../protocol/messages/blocks.js';
import type { ValueOf } from '../protocol/schema.js';
import type { Settings } from '../settings/settings.js';
import { checkedName, Datanode, type Contact, type DatanodeState } from './datanode.js';

type DatanodeId = ValueOf<typeof DatanodeID>;

export interface RegistryOptions {
  readonly settings: Settings;
  readonly logger: Logger;
  /** Called when a node needs publishing again. */
  readonly onChange: (node: Datanode) => void;
}

const MAX_DATANODES = 20_000;
const MAX_PORT = 65535;
/** A longer gap between checks means that this process was not listening. */
const LONGEST_CHECK_GAP_MS = 1000;

/** HDFS's rules for how long a DataNode may be silent. */
export function silenceLimits(settings: Settings): { staleMs: number; deadMs: number } {
  return {
    staleMs: Math.max(settings.staleDatanodeMs, 3 * settings.heartbeatIntervalMs),
    deadMs: 2 * settings.heartbeatRecheckMs + 10 * settings.heartbeatIntervalMs,
  };
}

/** The DataNodes, and which of them are alive. Only `load` needs the database. */
export class Registry {
  private readonly nodes = new Map<string, Datanode>();
  private checkedAt = performance.now();

  constructor(private readonly options: RegistryOptions) {}

  /** Nodes keep their published state, and the time without a block manager is not counted. */
  async load(sql: Sql): Promise<void> {
    const { staleMs } = silenceLimits(this.options.settings);
    for (const { uuid, state, storages, ...contact } of await readPublishedDatanodes(sql)) {
      const node = new Datanode(uuid, contact);
      node.state = state;
      if (state === 'stale') node.heardAt -= staleMs;
      for (const storage of storages) {
        node.storages.set(storage.storageId, { ...storage, datanodeUuid: uuid });
      }
      this.nodes.set(uuid, node);
    }
    for (const { uuid, lastHeartbeatAt } of await readLastHeartbeats(sql)) {
      const node = this.nodes.get(uuid);
      if (node) node.lastHeartbeatAt = lastHeartbeatAt;
    }
    this.checkedAt = performance.now();
  }

  register(id: DatanodeId): Datanode {
    const uuid = checkedName('UUID', id.datanodeUuid);
    const contact = contactOf(id);
    if (!this.nodes.has(uuid) && this.nodes.size >= MAX_DATANODES) {
      throw exception('IO', `A cluster may have at most ${MAX_DATANODES} DataNodes`);
    }
    const node = this.nodes.get(uuid) ?? new Datanode(uuid, contact);
    for (const other of this.nodes.values()) {
      if (other !== node && isAt(other, id)) this.declareDead(other, 'another has its address');
    }
    this.nodes.set(uuid, node);
    node.contact = contact;
    node.isRegistered = true;
    this.heardFrom(node);
    this.options.logger.info(`Registered ${node.name}`);
    return node;
  }

  /** Returns nothing if the node must register first. */
  findRegistered(id: DatanodeId): Datanode | undefined {
    const node = this.nodes.get(id.datanodeUuid);
    return node?.isRegistered && isAt(node, id) ? node : undefined;
  }

  heardFrom(node: Datanode): void {
    node.heardAt = performance.now();
    node.state = 'live';
    this.options.onChange(node);
  }

  declareDead(node: Datanode, reason: string): void {
    node.isRegistered = false;
    this.demote(node, 'dead', reason);
  }

  /** Call it several times a second. */
  checkLiveness(): void {
    const { staleMs, deadMs } = silenceLimits(this.options.settings);
    const now = performance.now();
    const deafMs = Math.max(0, now - this.checkedAt - LONGEST_CHECK_GAP_MS);
    this.checkedAt = now;
    for (const node of this.nodes.values()) {
      // A stock DataNode sends no heartbeat while it waits for us to take its report.
      node.heardAt = node.isReporting ? now : Math.min(now, node.heardAt + deafMs);
      const silentMs = Math.round(now - node.heardAt);
      if (silentMs > deadMs) this.declareDead(node, `no heartbeat for ${silentMs} ms`);
      else if (silentMs > staleMs) this.demote(node, 'stale', `no heartbeat for ${silentMs} ms`);
    }
  }

  private demote(node: Datanode, state: DatanodeState, reason: string): void {
    if (node.state === state || node.state === 'dead') return;
    node.state = state;
    this.options.logger.warn(`${node.name} is ${state}: ${reason}`);
    this.options.onChange(node);
  }
}

function isAt({ contact }: Datanode, id: DatanodeId): boolean {
  return contact.ipAddress === id.ipAddr && contact.transferPort === id.xferPort;
}

function contactOf(id: DatanodeId): Contact {
  if (Math.max(id.xferPort, id.infoPort, id.ipcPort) > MAX_PORT) {
    throw exception('IllegalArgument', `A DataNode's ports must be at most ${MAX_PORT}`);
  }
  return {
    ipAddress: checkedName('IP address', id.ipAddr),
    hostName: checkedName('host name', id.hostName),
    transferPort: id.xferPort,
    httpPort: id.infoPort,
    ipcPort: id.ipcPort,
  };
}
