/** Speaks DatanodeProtocol one call at a time, as a test says. */
import { randomUUID } from 'node:crypto';
import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { listen } from '../../src/protocol/address.js';
import { ReplicaState, writeReportedReplica } from '../../src/protocol/block-reports.js';
import { ByteWriter } from '../../src/protocol/bytes.js';
import { DatanodeProtocol, noBlockKeys } from '../../src/protocol/messages/datanode-protocol.js';
import { namespaceInfoOf } from '../../src/protocol/messages/server-info.js';
import { RpcClient } from '../../src/protocol/rpc/client.js';

export function replica(id: bigint, more = {}) {
  return { id, stamp: 1001, length: 10, finalized: true, ...more };
}

/** The replicas with ids from `from` up to, but not including, `to`. */
export function range(from: number, to: number, more = {}) {
  return Array.from({ length: to - from }, (_, index) => replica(BigInt(from + index), more));
}

const stateOf = ({ finalized }) =>
  finalized ? ReplicaState.FINALIZED : ReplicaState.BEING_WRITTEN;

export function asBuffers(replicas) {
  const list = new ByteWriter();
  for (const entry of replicas) writeReportedReplica(list, { ...entry, state: stateOf(entry) });
  // Hadoop cuts the list wherever a piece is full, even inside a number.
  const blocksBuffers = [list.view().subarray(0, 5), list.view().subarray(5)];
  return { numberOfBlocks: replicas.length, blocksBuffers };
}

export function asLongs(replicas) {
  const finalized = replicas.filter((entry) => entry.finalized);
  const unfinished = replicas.filter((entry) => !entry.finalized);
  const triple = ({ id, length, stamp }) => [id, length, stamp];
  const longs = [
    [finalized.length, unfinished.length],
    ...finalized.map(triple),
    [-1, -1, -1],
    ...unfinished.map((entry) => [...triple(entry), stateOf(entry)]),
  ];
  return { blocks: longs.flat().map(BigInt) };
}

export function scriptedDatanode({ address, cluster }, id = {}) {
  const names = { ipAddr: '0.0.0.0', hostName: 'scripted', datanodeUuid: randomUUID() };
  const { blockPoolId } = cluster;
  let client: RpcClient | undefined;
  // The block manager may call the ports that a node registers.
  const listener = createServer((socket) => socket.destroy());
  onTestFinished(() => {
    client?.close();
    listener.close();
  });

  const node = {
    registration: {
      datanodeID: { ...names, xferPort: 0, infoPort: 0, ipcPort: 0, ...id },
      storageInfo: namespaceInfoOf(cluster).storageInfo,
      keys: noBlockKeys(),
      softwareVersion: '3.5.0',
    },

    async call(method: string, request = {}) {
      if (!client?.isOpen) {
        client = await RpcClient.connect({ address, protocol: DatanodeProtocol.name, user: 'dn' });
      }
      const { registration } = node;
      return client.call(DatanodeProtocol.methods[method], { registration, ...request });
    },

    async register() {
      if (!listener.listening) {
        const { port } = await listen(listener, { host: '127.0.0.1', port: 0 });
        const ports = { xferPort: port, infoPort: port, ipcPort: port };
        Object.assign(node.registration.datanodeID, ports, id);
      }
      node.registration = (await node.call('registerDatanode')).registration;
      return node;
    },

    heartbeat: (more = {}) =>
      node.call('sendHeartbeat', { reports: [{ storageUuid: 'DS-1', capacity: 100 }], ...more }),

    /** The blocks that the next heartbeat is told to delete. */
    invalidations: async () => (await node.heartbeat()).cmds.flatMap(({ blkCmd }) => blkCmd.blocks),

    lease: async () =>
      (await node.heartbeat({ requestFullBlockReportLease: true })).fullBlockReportLeaseId,

    /** Without a lease, it is one that an operator has forced. */
    report: (list, storageUuid = 'DS-1', context = {}) =>
      node.call('blockReport', {
        blockPoolId,
        reports: [{ storage: { storageUuid }, ...list }],
        context: { totalRpcs: 1, curRpc: 0, id: 1n, leaseId: 0n, ...context },
      }),

    tell(status: string, replicas, storageUuid = 'DS-1') {
      const blocks = replicas.map(({ id, stamp, length }) => ({
        block: { blockId: id, genStamp: stamp, numBytes: length },
        status,
      }));
      const request = { blockPoolId, blocks: [{ storageUuid, blocks }] };
      return node.call('blockReceivedAndDeleted', request);
    },
  };
  return node;
}
