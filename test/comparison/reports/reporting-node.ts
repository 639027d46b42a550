/** A DataNode that only registers, beats and reports. */
import { randomInt, randomUUID } from 'node:crypto';
import { createServer } from 'node:net';
import type { ClusterIdentity } from '../../../src/dbschema/cluster.js';
import { listen, type Address } from '../../../src/protocol/address.js';
import { writeReportedReplica } from '../../../src/protocol/block-reports.js';
import { ByteWriter } from '../../../src/protocol/bytes.js';
import { DatanodeProtocol, noBlockKeys } from '../../../src/protocol/messages/datanode-protocol.js';
import { namespaceInfoOf } from '../../../src/protocol/messages/server-info.js';
import { RpcClient } from '../../../src/protocol/rpc/client.js';
import { check } from '../partitions/rig.js';
import type { Inventory } from './inventory.js';

const HOST = '127.0.0.1';
const HEARTBEAT_MS = 3000;
const PIECE_BYTES = 64 * 1024;
const STORAGE = { storageUuid: 'DS-bench' };
const CAPACITY = 2 ** 50;

const { methods } = DatanodeProtocol;

/** In random order, which is as hard on the receiver as any that a DataNode's hash set gives. */
function scrambledList(inventory: Inventory): Buffer[] {
  const order = Uint32Array.from({ length: inventory.count }, (_, index) => index);
  const list = new ByteWriter();
  for (let left = order.length; left > 0; left--) {
    const chosen = randomInt(left);
    writeReportedReplica(list, inventory.replicaOf(order[chosen]!));
    order[chosen] = order[left - 1]!;
  }
  return Array.from({ length: Math.ceil(list.length / PIECE_BYTES) }, (_, index) =>
    list.view().subarray(index * PIECE_BYTES, (index + 1) * PIECE_BYTES),
  );
}

const connect = (address: Address) =>
  RpcClient.connect({ address, protocol: DatanodeProtocol.name, user: 'bench' });

export type ReportingNode = Awaited<ReturnType<typeof startReportingNode>>;

export async function startReportingNode(address: Address, cluster: ClusterIdentity) {
  // The block manager may call the ports that a node registers.
  const listener = createServer((socket) => socket.destroy()).unref();
  const { port } = await listen(listener, { host: HOST, port: 0 });
  const client = await connect(address);
  const names = { ipAddr: HOST, hostName: 'localhost', datanodeUuid: randomUUID() };
  const { registration } = await client.call(methods.registerDatanode, {
    registration: {
      datanodeID: { ...names, xferPort: port, infoPort: port, ipcPort: port },
      storageInfo: namespaceInfoOf(cluster).storageInfo,
      keys: noBlockKeys(),
      softwareVersion: '3.5.0',
    },
  });
  const reports = [{ ...STORAGE, capacity: CAPACITY, remaining: CAPACITY / 2 }];
  const beat = (requestFullBlockReportLease: boolean) =>
    client.call(methods.sendHeartbeat, { registration, reports, requestFullBlockReportLease });
  await beat(false);
  // A lost connection fails the next request for a lease.
  const timer = setInterval(() => void beat(false).catch(() => undefined), HEARTBEAT_MS).unref();

  /** Returns what sends the report. It is encoded already, so that only Banyan's work is timed. */
  async function prepareReport(inventory: Inventory, to: Address): Promise<() => Promise<void>> {
    const blocksBuffers = scrambledList(inventory);
    const { fullBlockReportLeaseId: leaseId } = await beat(true);
    check(Boolean(leaseId), 'the DataNode was given no lease for its report');
    const encoded = methods.blockReport.request.encodeDelimited({
      registration,
      blockPoolId: cluster.blockPoolId,
      reports: [{ storage: STORAGE, blocks: [], numberOfBlocks: inventory.count, blocksBuffers }],
      context: { totalRpcs: 1, curRpc: 0, id: 1n, leaseId },
    });
    const method = { ...methods.blockReport, request: { encodeDelimited: () => [encoded] } };
    return async () => {
      const sender = await connect(to);
      await sender.call(method, undefined).finally(() => sender.close());
    };
  }

  function close(): void {
    clearInterval(timer);
    client.close();
    listener.close();
  }
  return { prepareReport, close };
}
