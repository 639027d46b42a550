/** Gives DataNodes commands that no real NameNode could be made to give on cue, and records their calls. */
import { onTestFinished } from 'vitest';
import { exception } from '../../src/protocol/exceptions.js';
import { DatanodeProtocol } from '../../src/protocol/messages/datanode-protocol.js';
import { RpcServer } from '../../src/protocol/rpc/server.js';
import { implement } from '../../src/protocol/rpc/service.js';
import { recordingLogger, startShim } from '../support/block-layer.js';
import { identityOf } from './transfer-client.js';

const POOL = 'BP-1';
const storageInfo = { layoutVersion: 0, namespceID: 1, clusterID: 'CID-1', cTime: 0 };
const info = { buildVersion: '', unused: 0, blockPoolID: POOL, storageInfo, softwareVersion: '' };

export async function startScriptedCluster(count: number, values = {}) {
  const commands = new Map();
  const disallowed = new Set();
  const heard = {
    events: [],
    badReplicas: [],
    errors: [],
    commits: [],
    copiesInProgress: new Map(),
  };
  const recording = (list, entriesOf) => (request) => {
    list.push(...entriesOf(request));
    return {};
  };
  const service = implement(DatanodeProtocol, {
    versionRequest: () => ({ info }),
    registerDatanode: (request) => request,
    blockReport: () => ({}),
    sendHeartbeat({ registration: { datanodeID }, xmitsInProgress }) {
      if (disallowed.has(datanodeID.xferPort)) throw exception('DisallowedDatanode', 'Not listed');
      heard.copiesInProgress.set(datanodeID.xferPort, xmitsInProgress);
      const cmds = commands.get(datanodeID.datanodeUuid)?.splice(0) ?? [];
      const haStatus = { state: 'ACTIVE', txid: 1 };
      return { cmds, haStatus, fullBlockReportLeaseId: 1n };
    },
    blockReceivedAndDeleted: recording(heard.events, ({ registration, blocks }) =>
      blocks[0].blocks.map((event) => ({ ...event, port: registration.datanodeID.xferPort })),
    ),
    reportBadBlocks: recording(heard.badReplicas, ({ blocks }) =>
      blocks.map(({ b, locs }) => ({ id: b.blockId, port: locs[0].id.xferPort })),
    ),
    errorReport: recording(heard.errors, ({ errorCode, msg }) => [`${errorCode}: ${msg}`]),
    commitBlockSynchronization: recording(heard.commits, (request) => [request]),
  });
  const address = { host: '127.0.0.1', port: 0 };
  const server = await RpcServer.listen({
    address,
    services: [service],
    logger: recordingLogger(),
  });
  onTestFinished(() => server.close());
  const start = () => startShim(server.address, { values });
  return {
    heard,
    nodes: await Promise.all(Array.from({ length: count }, start)),
    restart: (node) => startShim(server.address, { directory: node.directory, values }),
    block: (blockId: bigint, generationStamp = 1001) => ({
      poolId: POOL,
      blockId,
      generationStamp,
    }),
    disallow: (node) => disallowed.add(node.address.port),
    command(node, command) {
      const { uuid } = identityOf(node);
      commands.set(uuid, [...(commands.get(uuid) ?? []), command]);
    },
  };
}
