import type { Sql } from '../../dbschema/database.js';
import { readLastHeartbeats, readStorageNotes } from '../../dbschema/datanodes.js';
import { readPublishedDatanodes, type Duty } from '../../dbschema/published-datanodes.js';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { DatanodeDirectory } from '../../placement/directory.js';
import { inZone } from '../../placement/topology.js';
import { exception } from '../../protocol/exceptions.js';
import type { DatanodeID } from '../../protocol/messages/blocks.js';
import type { ValueOf } from '../../protocol/schema.js';
import type { Settings } from '../../settings/settings.js';
import { parseZone } from '../../settings/zone-names.js';
import type { NodeRules } from '../node-files/rules.js';
import {
  checkedName,
  Datanode,
  type Contact,
  type DatanodeState,
  type Heartbeat,
  type Storage,
} from './datanode.js';

type DatanodeId = ValueOf<typeof DatanodeID>;

export interface RegistryOptions {
  readonly blockPoolId: string;
  readonly settings: Settings;
  readonly logger: Logger;
  /** Called when a node needs publishing again. */
  readonly onChange: (node: Datanode) => void;
}

const MAX_DATANODES = 20_000;
const MAX_PORT = 65535;
/** A longer gap between checks means that this process was not listening. */
const LONGEST_CHECK_GAP_MS = 1000;
/** How old the directory's figures for space and load may be. */
const DIRECTORY_LIFETIME_MS = 1000;

/** The duty that each order leads to at first, and in the end. */
const DUTIES: Record<ReturnType<NodeRules['orderFor']>, readonly Duty[]> = {
  serve: ['in-service'],
  decommission: ['decommissioning', 'decommissioned'],
  maintenance: ['entering-maintenance', 'in-maintenance'],
};

/** HDFS's rules for how long a DataNode may be silent. */
export function silenceLimits(settings: Settings): { staleMs: number; deadMs: number } {
  return {
    staleMs: Math.max(settings.staleDatanodeMs, 3 * settings.heartbeatIntervalMs),
    deadMs: 2 * settings.heartbeatRecheckMs + 10 * settings.heartbeatIntervalMs,
  };
}

/** The DataNodes, and which of them are alive and in service. Only `load` needs the database. */
export class Registry {
  /** When a node or a storage last came, went or changed its duty, in milliseconds since 1970. */
  changedAt = Date.now();
  private readonly byUuid = new Map<string, Datanode>();
  private readonly snapshot: DatanodeDirectory;
  private snapshotExpiry = 0;
  private checkedAt = performance.now();

  constructor(
    private readonly options: RegistryOptions,
    public rules: NodeRules,
  ) {
    this.snapshot = new DatanodeDirectory(options.blockPoolId);
  }

  get nodes(): Iterable<Datanode> {
    return this.byUuid.values();
  }

  get directory(): DatanodeDirectory {
    if (performance.now() >= this.snapshotExpiry) {
      this.snapshot.replace(Array.from(this.nodes, (node) => node.toPublished()));
      this.snapshotExpiry = performance.now() + DIRECTORY_LIFETIME_MS;
    }
    return this.snapshot;
  }

  find(uuid: string): Datanode | undefined {
    return this.byUuid.get(uuid);
  }

  /** Nodes keep their published state, and the time without a block manager is not counted. */
  async load(sql: Sql): Promise<void> {
    const { staleMs } = silenceLimits(this.options.settings);
    const nodes = await readPublishedDatanodes(sql);
    const notes = await readStorageNotes(sql);
    for (const published of nodes) {
      const node = Datanode.restore(published, notes);
      if (node.state === 'stale') node.heardAt -= staleMs;
      this.byUuid.set(node.uuid, node);
    }
    for (const { uuid, lastHeartbeatAt } of await readLastHeartbeats(sql)) {
      const node = this.byUuid.get(uuid);
      if (node) node.lastHeartbeatAt = lastHeartbeatAt;
    }
    this.checkedAt = performance.now();
    this.enforce(this.rules, new Map());
  }

  async register(id: DatanodeId, givenZone?: string): Promise<void> {
    const { logger } = this.options;
    const uuid = checkedName('UUID', id.datanodeUuid);
    const contact = contactOf(id);
    const zone = checkedZone(givenZone);
    this.checkAdmitted(contact);
    const [rack] = await this.rules.findRacks([contact]).catch((error: unknown) => {
      logger.error(describeError(error));
      return [];
    });
    if (!this.byUuid.has(uuid) && this.byUuid.size >= MAX_DATANODES) {
      throw exception('IO', `A cluster may have at most ${MAX_DATANODES} DataNodes`);
    }
    const node = this.byUuid.get(uuid) ?? new Datanode(uuid, contact);
    for (const other of this.nodes) {
      if (other !== node && isAt(other, id)) this.declareDead(other, 'another has its address');
    }
    this.byUuid.set(uuid, node);
    node.register(contact);
    node.givenZone = zone;
    this.setRack(node, rack ?? node.rack);
    this.followOrder(node);
    this.heardFrom(node);
    this.noteShift(node);
    logger.info(`Registered ${node.name} in ${node.rack}`);
  }

  /** Returns nothing if the node must register first. */
  findRegistered(id: DatanodeId): Datanode | undefined {
    const node = this.byUuid.get(id.datanodeUuid);
    return node?.isRegistered && isAt(node, id) ? node : undefined;
  }

  takeHeartbeat(node: Datanode, heartbeat: Heartbeat): void {
    if (node.takeHeartbeat(heartbeat)) this.noteShift(node);
    this.heardFrom(node);
  }

  declareDead(node: Datanode, reason: string): void {
    node.isRegistered = false;
    this.demote(node, 'dead', reason);
  }

  /** Returns whether the node is forgotten too: it is dead, and that was its last storage. */
  forget(node: Datanode, storage: Storage): boolean {
    node.storages.delete(storage.storageId);
    this.snapshotExpiry = 0;
    node.isForgotten = node.state === 'dead' && node.storages.size === 0;
    if (node.isForgotten) this.byUuid.delete(node.uuid);
    return node.isForgotten;
  }

  /** Puts new rules in force. A node that they shut out is told so when it registers again. */
  enforce(rules: NodeRules, racks: ReadonlyMap<Datanode, string>): void {
    this.rules = rules;
    for (const node of this.nodes) {
      if (!rules.admits(node.contact)) this.declareDead(node, 'the host files do not list it');
      this.setRack(node, racks.get(node) ?? node.rack);
      this.followOrder(node);
    }
  }

  setDuty(node: Datanode, duty: Duty): void {
    node.duty = duty;
    node.requestSweep();
    this.noteShift(node);
    this.options.logger.info(`${node.name} is ${duty.replace('-', ' ')}`);
  }

  /** Says that a node has changed in a way that bears on where replicas are, or can go. */
  noteShift(node: Datanode): void {
    this.changedAt = Date.now();
    this.snapshotExpiry = 0;
    this.options.onChange(node);
  }

  /** Call it several times a second. */
  checkLiveness(): void {
    const { staleMs, deadMs } = silenceLimits(this.options.settings);
    const now = performance.now();
    const deafMs = Math.max(0, now - this.checkedAt - LONGEST_CHECK_GAP_MS);
    this.checkedAt = now;
    for (const node of this.nodes) {
      // A stock DataNode sends no heartbeat while it waits for us to take its report.
      node.heardAt = node.isReporting ? now : Math.min(now, node.heardAt + deafMs);
      const silentMs = Math.round(now - node.heardAt);
      if (silentMs > deadMs) this.declareDead(node, `no heartbeat for ${silentMs} ms`);
      else if (silentMs > staleMs) this.demote(node, 'stale', `no heartbeat for ${silentMs} ms`);
      // Maintenance ends by the clock.
      if (DUTIES.maintenance.includes(node.duty)) this.followOrder(node);
    }
  }

  private checkAdmitted(contact: Contact): void {
    if (this.rules.admits(contact)) return;
    const message =
      `The DataNode at ${contact.ipAddress}:${contact.transferPort} is refused, ` +
      'because the file that dfs.hosts names does not list it';
    this.options.logger.warn(message);
    throw exception('DisallowedDatanode', message);
  }

  private followOrder(node: Datanode): void {
    const duties = DUTIES[this.rules.orderFor(node.contact, Date.now())];
    if (!duties.includes(node.duty)) this.setDuty(node, duties[0]!);
  }

  private setRack(node: Datanode, found: string): void {
    const rack = inZone(found, node.givenZone);
    if (node.rack === rack) return;
    node.rack = rack;
    node.requestSweep();
    this.noteShift(node);
  }

  private heardFrom(node: Datanode): void {
    node.heardAt = performance.now();
    if (node.state !== 'live') {
      if (node.state === 'dead') node.requestSweep();
      node.state = 'live';
      node.steadySince = node.heardAt;
      this.noteShift(node);
    }
    this.options.onChange(node);
  }

  private demote(node: Datanode, state: DatanodeState, reason: string): void {
    if (node.state === state || node.state === 'dead') return;
    node.state = state;
    node.orders.cancelDeletions();
    if (state === 'dead') node.requestSweep();
    this.options.logger.warn(`${node.name} is ${state}: ${reason}`);
    this.noteShift(node);
  }
}

function isAt({ contact }: Datanode, id: DatanodeId): boolean {
  return contact.ipAddress === id.ipAddr && contact.transferPort === id.xferPort;
}

function checkedZone(zone: string | undefined): string | undefined {
  try {
    return parseZone(zone);
  } catch (error) {
    throw exception('IllegalArgument', `A DataNode's zone is malformed: ${describeError(error)}`);
  }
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
