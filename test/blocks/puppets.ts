/**
 * DataNodes that speak the real protocols but keep only a list of replicas, so that a test can decide
 * what they report, and when they obey.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { exception } from '../../src/protocol/exceptions.js';
import { ClientDatanodeProtocol } from '../../src/protocol/messages/client-datanode-protocol.js';
import { DatanodeProtocol, noBlockKeys } from '../../src/protocol/messages/datanode-protocol.js';
import { RpcClient } from '../../src/protocol/rpc/client.js';
import { RpcServer } from '../../src/protocol/rpc/server.js';
import { implement } from '../../src/protocol/rpc/service.js';
import { asBuffers } from '../blockmanager/scripted-datanode.js';
import { startBlockCluster } from './block-cluster.js';

const HEARTBEAT_MS = 100;

class Puppet {
  /** By block id: `{ id, stamp, length, finalized, disk }`. */
  readonly replicas = new Map();
  /** Storage types, by their ids. */
  readonly disks: Map<string, string>;
  /** Every command that it has been given, oldest first. */
  readonly commands = [];
  isSilent = false;
  /** While set, the copies that it is told to make stay in progress. */
  holdsCopies = false;
  refusal: Error | undefined;
  heartbeats = 0;
  private readonly copies = [];
  private events = [];
  private registration;
  private client: RpcClient;
  private isClosed = false;
  private poolId = '';
  private owesReport = false;

  constructor(
    readonly uuid: string,
    private readonly troupe,
    types: string[],
  ) {
    this.disks = new Map(types.map((type, index) => [`${uuid}-${index}`, type]));
  }

  async start() {
    const getReplicaVisibleLength = ({ block }) => {
      const replica = this.replicas.get(block.blockId);
      if (!replica) throw exception('ReplicaNotFound', 'There is no such replica');
      if (this.isSilent || replica.stamp < block.generationStamp)
        throw exception('IO', 'It is older');
      return { length: replica.length };
    };
    const server = await RpcServer.listen({
      address: { host: '127.0.0.1', port: 0 },
      services: [implement(ClientDatanodeProtocol, { getReplicaVisibleLength })],
      logger: console,
    });
    const { port } = server.address;
    const datanodeID = {
      ipAddr: '127.0.0.1',
      hostName: this.uuid,
      datanodeUuid: this.uuid,
      xferPort: port,
      infoPort: port,
      ipcPort: port,
    };
    const { info } = await this.call('versionRequest');
    this.poolId = info.blockPoolID;
    this.registration = {
      datanodeID,
      storageInfo: info.storageInfo,
      keys: noBlockKeys(),
      softwareVersion: '3.5.0',
    };
    const running = this.run();
    onTestFinished(async () => {
      this.isClosed = true;
      this.client.close();
      await Promise.all([running, server.close()]);
    });
    await expect.poll(() => this.heartbeats > 1 || this.refusal).toBeTruthy();
    return this;
  }

  get address() {
    return `127.0.0.1:${this.registration.datanodeID.xferPort}`;
  }

  get info() {
    return { id: this.registration.datanodeID };
  }

  ordered(action: string) {
    return this.commands.flatMap(({ blkCmd }) => (blkCmd?.action === action ? blkCmd.blocks : []));
  }

  store({ blockId: id, generationStamp: stamp, numBytes: length }, more = {}) {
    const [firstDisk] = this.disks.keys();
    const { hint, disk = this.replicas.get(id)?.disk ?? firstDisk, finalized = true } = more;
    const replica = { id, stamp, length, finalized, disk };
    this.replicas.set(id, replica);
    this.tell(replica, finalized ? 'RECEIVED' : 'RECEIVING', hint);
  }

  /** Queues an incremental report, true or not. */
  tell({ id, stamp, length, disk }, status: string, deleteHint?: string) {
    const block = { blockId: id, genStamp: stamp, numBytes: length };
    this.events.push({ storageUuid: disk, blocks: [{ block, status, deleteHint }] });
  }

  lose(id: bigint) {
    this.tell(this.replicas.get(id), 'DELETED');
    this.replicas.delete(id);
  }

  failDisk(disk: string) {
    this.disks.delete(disk);
    for (const replica of this.replicas.values())
      if (replica.disk === disk) this.replicas.delete(replica.id);
  }

  /** Resolves once it has sent what it has queued, and has had this many more heartbeats. */
  async beat(count = 2) {
    const goal = this.heartbeats + count;
    await expect.poll(() => this.heartbeats, { timeout: 600_000 }).toBeGreaterThanOrEqual(goal);
  }

  /** Lets it finish its turn, timed by another's heartbeats, and send no more. */
  async hush(other: Puppet) {
    this.isSilent = true;
    await other.beat(3);
  }

  /** From now on it is slow to delete. The result carries out what it has been told meanwhile. */
  holdDeletions() {
    const backlog = [];
    const { invalidate } = this;
    this.invalidate = (block) => backlog.push(block);
    return () => backlog.forEach((block) => invalidate.call(this, block));
  }

  async call(method: string, request = {}) {
    if (!this.client?.isOpen) {
      const address = this.troupe.cluster.proxy.address;
      this.client = await RpcClient.connect({
        address,
        protocol: DatanodeProtocol.name,
        user: 'dn',
      });
    }
    const { registration, poolId: blockPoolId } = this;
    return this.client.call(DatanodeProtocol.methods[method], {
      registration,
      blockPoolId,
      ...request,
    });
  }

  private async run() {
    for (; !this.isClosed && !this.refusal; await sleep(HEARTBEAT_MS)) {
      if (this.isSilent) continue;
      await this.takeTurn().catch((error) => {
        if (error.is?.('DisallowedDatanode')) this.refusal = error;
      });
    }
    this.client.close();
  }

  private async takeTurn() {
    const storages = Array.from(this.disks, ([storageUuid, storageType]) => ({
      storageUuid,
      storageType,
    }));
    const reports = storages.map((storage) => ({
      ...storage,
      storage,
      capacity: 2 ** 40,
      remaining: 2 ** 39,
    }));
    const { cmds } = await this.call('sendHeartbeat', {
      reports,
      xmitsInProgress: this.copies.length,
    });
    if (cmds[0]?.cmdType === 'RegisterCommand') {
      await this.call('registerDatanode');
      this.owesReport = true;
      return;
    }
    this.commands.push(...cmds);
    for (const { blkCmd, recoveryCmd } of cmds) {
      if (blkCmd?.action === 'INVALIDATE') blkCmd.blocks.forEach((block) => this.invalidate(block));
      if (blkCmd?.action === 'TRANSFER')
        this.copies.push(...blkCmd.blocks.map((block, index) => [block, blkCmd, index]));
      for (const recovery of recoveryCmd?.blocks ?? []) await this.troupe.recover(this, recovery);
    }
    if (!this.holdsCopies) for (const copy of this.copies.splice(0)) this.copy(...copy);

    const sent = this.events.filter(({ storageUuid }) => this.disks.has(storageUuid));
    const count = this.events.length;
    if (sent.length > 0) await this.call('blockReceivedAndDeleted', { blocks: sent });
    this.events = this.events.slice(count);
    if (this.owesReport) {
      const on = ({ storageUuid }) =>
        [...this.replicas.values()].filter(({ disk }) => disk === storageUuid);
      await this.call('blockReport', {
        reports: storages.map((storage) => ({ storage, ...asBuffers(on(storage)) })),
      });
      this.owesReport = false;
    }
    this.heartbeats++;
  }

  private invalidate({ blockId, genStamp }) {
    const replica = this.replicas.get(blockId);
    if (replica?.stamp !== genStamp) return;
    this.lose(blockId);
    this.troupe.onDeletion(replica, this);
  }

  private copy({ blockId, genStamp, numBytes }, { targets, targetStorageUuids }, index: number) {
    if (this.replicas.get(blockId)?.stamp !== genStamp || this.troupe.isDamaged(this, blockId))
      return;
    for (const [place, { id }] of targets[index].datanodes.entries()) {
      const target = this.troupe.named(id.datanodeUuid);
      if (target.isSilent || target.replicas.has(blockId)) return;
      const disk = targetStorageUuids[index].storageUuids[place];
      target.store({ blockId, generationStamp: genStamp, numBytes }, { disk });
    }
  }
}

/** A cluster with puppets `dn1`, `dn2` and so on, which reach the block manager through the proxy. */
export async function startPuppets(
  namenodes,
  count: number,
  { settings = {}, files = {}, types = ['DISK'] } = {},
) {
  const cluster = await startBlockCluster(namenodes, settings, files);
  const { hdfs } = cluster;
  const troupe = {
    ...cluster,
    cluster,
    nodes: [] as Puppet[],
    onDeletion: (() => {}) as (replica, node: Puppet) => void,
    isDamaged: (node: Puppet, id: bigint) => node.replicas.get(id).isDamaged,
    named: (uuid: string) => troupe.nodes.find((node) => node.uuid === uuid),
    holdersOf: ({ blockId }) => troupe.nodes.filter(({ replicas }) => replicas.has(blockId)),
    uuidsWith: (block) => troupe.holdersOf(block).map(({ uuid }) => uuid),

    async add(disks = types) {
      const node = new Puppet(`dn${troupe.nodes.length + 1}`, troupe, disks);
      troupe.nodes.push(node);
      await node.start();
      await cluster.announceDatanodes();
      return node;
    },

    /** Does for a pipeline what a writer would, and returns the block with its length. */
    fill({ b, locs, storageIDs }, numBytes: number, more = {}) {
      const block = { ...b, numBytes };
      for (const [index, { id }] of locs.entries()) {
        troupe.named(id.datanodeUuid).store(block, { disk: storageIDs[index], ...more });
      }
      return block;
    },

    /** Opens a file and gives it a block of 10 bytes, on the puppets `on` if they are given. */
    async begin(src: string, replication: number, { on = [], ...more } = {}) {
      await hdfs.call('create', { src, replication });
      const { block } = await hdfs.call('addBlock', {
        src,
        favoredNodes: on.map(({ address }) => address),
      });
      return troupe.fill(block, 10, more);
    },

    async write(src: string, replication: number, on: Puppet[] = []) {
      const last = await troupe.begin(src, replication, { on });
      await hdfs.call('complete', { src, last });
      return last;
    },

    /** Appends as Java's client does, under a new stamp, on just those of the pipeline that `takesPart`. */
    async append(src: string, numBytes: number, takesPart = (node: Puppet) => !node.isSilent) {
      const { block } = await hdfs.call('append', { src });
      const locs = block.locs.filter(({ id }) => takesPart(troupe.named(id.datanodeUuid)));
      const { b } = (await hdfs.call('updateBlockForPipeline', { block: block.b })).block;
      const last = troupe.fill({ b, locs, storageIDs: [] }, numBytes);
      await hdfs.call('updatePipeline', {
        oldBlock: block.b,
        newBlock: b,
        newNodes: locs.map(({ id }) => id),
      });
      await hdfs.call('complete', { src, last });
      return last;
    },

    /** The shortest replica in reach wins. */
    async recover(leader: Puppet, { block: { b, locs }, newGenStamp, truncateBlock }) {
      const holders = locs
        .map(({ id }) => troupe.named(id.datanodeUuid))
        .filter((node) => !node.isSilent && node.replicas.get(b.blockId)?.length > 0);
      const lengths = holders.map(({ replicas }) => replicas.get(b.blockId).length);
      const newLength =
        holders.length === 0 ? 0 : (truncateBlock?.numBytes ?? Math.min(...lengths));
      for (const node of holders)
        node.store({ ...b, generationStamp: newGenStamp, numBytes: newLength });
      const outcome = {
        block: b,
        newGenStamp,
        newLength,
        closeFile: true,
        deleteBlock: newLength === 0,
      };
      await leader.call('commitBlockSynchronization', {
        ...outcome,
        newTaragets: holders.map(({ info }) => info.id),
      });
    },
  };
  await Promise.all(Array.from({ length: count }, () => troupe.add()));
  return troupe;
}
