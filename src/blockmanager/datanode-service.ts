/** DatanodeProtocol, as the block manager serves it. */
import type { ClusterIdentity } from '../dbschema/cluster.js';
import type { DoomedReplica } from '../dbschema/replicas.js';
import { describeError } from '../logging/errors.js';
import type { Logger } from '../logging/logger.js';
import { readFullReport, readIncrementalReport, type Report } from '../protocol/block-reports.js';
import { exception } from '../protocol/exceptions.js';
import {
  DatanodeErrorCode,
  DatanodeProtocol,
  noBlockKeys,
  type DatanodeCommand,
  type DatanodeRegistration,
} from '../protocol/messages/datanode-protocol.js';
import { namespaceInfoOf } from '../protocol/messages/server-info.js';
import type { CallHandler, RpcService } from '../protocol/rpc/call.js';
import { implement } from '../protocol/rpc/service.js';
import type { RequestOf, ResponseOf, ValueOf } from '../protocol/schema.js';
import type { Datanode } from './datanode.js';
import type { Reclaimer } from './reclaimer.js';
import type { Registry } from './registry.js';
import type { ReportIntake } from './report-intake.js';

type Methods = typeof DatanodeProtocol.methods;
type Registration = ValueOf<typeof DatanodeRegistration>;
type Command = ValueOf<typeof DatanodeCommand>;

export interface ServiceParts {
  readonly cluster: ClusterIdentity;
  readonly registry: Registry;
  readonly intake: ReportIntake;
  readonly reclaimer: Reclaimer;
  readonly logger: Logger;
}

/** A DataNode obeys the active address with the highest txid, and there is only one address. */
const ACTIVE = { state: 'ACTIVE', txid: 1 } as const;
const REGISTER: Command = { cmdType: 'RegisterCommand', registerCmd: {} };
const MAX_LOGGED_MESSAGE = 2000;

export function datanodeService(parts: ServiceParts): RpcService {
  const { cluster, intake } = parts;
  const { protocol, handlers } = implement(DatanodeProtocol, {
    versionRequest: () => ({ info: namespaceInfoOf(cluster) }),
    registerDatanode: ({ registration }, call) => ({
      registration: register(parts, registration, call.caller.address),
    }),
    sendHeartbeat: (request) => heartbeat(parts, request),
    errorReport(request) {
      takeErrorReport(parts, request);
      return {};
    },
  });
  const { blockReport, blockReceivedAndDeleted } = DatanodeProtocol.methods;
  const takeFull = reportHandler(parts, readFullReport, (node, report) =>
    intake.takeFull(node, report),
  );
  const takeIncremental = reportHandler(parts, readIncrementalReport, (node, report) =>
    intake.takeIncremental(node, report),
  );
  return {
    protocol,
    handlers: new Map(handlers)
      .set(blockReport.name, takeFull)
      .set(blockReceivedAndDeleted.name, takeIncremental),
  };
}

function checkCluster({ cluster, logger }: ServiceParts, registration: Registration): void {
  const { clusterID, namespceID } = registration.storageInfo;
  if (clusterID === cluster.clusterId && namespceID === cluster.namespaceId) return;
  const { ipAddr, xferPort } = registration.datanodeID;
  const message =
    `The DataNode at ${ipAddr}:${xferPort} belongs to cluster ${clusterID} (namespace ` +
    `${namespceID}), and this is ${cluster.clusterId} (namespace ${cluster.namespaceId})`;
  logger.warn(message.slice(0, MAX_LOGGED_MESSAGE));
  throw exception('DisallowedDatanode', message);
}

/** As in HDFS, a node is known by the address that it calls from: it may listen on 0.0.0.0. */
function register(parts: ServiceParts, registration: Registration, caller: string): Registration {
  checkCluster(parts, registration);
  const datanodeID = { ...registration.datanodeID, ipAddr: caller.replace(/^::ffff:/, '') };
  parts.registry.register(datanodeID);
  return { ...registration, datanodeID, keys: noBlockKeys() };
}

async function heartbeat(
  parts: ServiceParts,
  request: RequestOf<Methods['sendHeartbeat']>,
): Promise<ResponseOf<Methods['sendHeartbeat']>> {
  const { cluster, registry, intake, reclaimer } = parts;
  checkCluster(parts, request.registration);
  const node = registry.findRegistered(request.registration.datanodeID);
  if (!node) return { cmds: [REGISTER], haStatus: ACTIVE };
  node.takeHeartbeat(request.reports, request.xceiverCount ?? 0);
  registry.heardFrom(node);
  const lease = request.requestFullBlockReportLease ? intake.leases.request(node) : 0n;
  const doomed = await reclaimer.invalidationsFor(node);
  const cmds = doomed.length > 0 ? [invalidation(cluster.blockPoolId, doomed)] : [];
  return { cmds, haStatus: ACTIVE, fullBlockReportLeaseId: lease };
}

function invalidation(blockPoolId: string, replicas: readonly DoomedReplica[]): Command {
  const blocks = replicas.map(({ blockId, stamp }) => ({ blockId, genStamp: stamp }));
  return {
    cmdType: 'BlockCommand',
    blkCmd: {
      action: 'INVALIDATE',
      blockPoolId,
      blocks,
      targets: [],
      targetStorageUuids: [],
      targetStorageTypes: [],
    },
  };
}

function takeErrorReport(
  parts: ServiceParts,
  { registartion, errorCode, msg }: RequestOf<Methods['errorReport']>,
): void {
  checkCluster(parts, registartion);
  const node = parts.registry.findRegistered(registartion.datanodeID);
  const sender = node?.name ?? 'An unregistered DataNode';
  parts.logger.warn(`${sender} reports: ${msg.slice(0, MAX_LOGGED_MESSAGE)}`);
  if (node && errorCode === DatanodeErrorCode.values.FATAL_DISK_ERROR) {
    parts.registry.declareDead(node, 'too many of its disks have failed');
  }
}

/** Reports are decoded as they are absorbed, not by the usual handler. Their replies are empty. */
function reportHandler<R extends Report<unknown>>(
  parts: ServiceParts,
  read: (request: Buffer) => R,
  take: (node: Datanode, report: R) => Promise<void>,
): CallHandler {
  const serve = async (request: Buffer) => {
    const report = read(request);
    await take(senderOf(parts, report), report);
  };
  return (call) => {
    serve(call.frame.subarray(call.bodyStart, call.bodyEnd)).then(
      () => call.reply(() => undefined, undefined),
      (error: unknown) => call.fail(error instanceof RangeError ? malformed(error) : error),
    );
  };
}

function malformed(error: unknown): Error {
  return exception('RpcServer', `Malformed block report: ${describeError(error)}`);
}

function senderOf(parts: ServiceParts, { registration, blockPoolId }: Report<unknown>): Datanode {
  checkCluster(parts, registration);
  if (blockPoolId !== parts.cluster.blockPoolId) {
    throw exception(
      'IO',
      `This cluster's pool is ${parts.cluster.blockPoolId}, not ${blockPoolId}`,
    );
  }
  const node = parts.registry.findRegistered(registration.datanodeID);
  // Not an UnregisteredNodeException, which would stop the node. Its next heartbeat registers it.
  if (!node) throw exception('Retriable', 'The DataNode must register before it reports');
  return node;
}
