/** What a NameNode serves: the namespace's calls, and those that need no look at the namespace. */
import type { ClusterIdentity } from '../../dbschema/cluster.js';
import { exception } from '../../protocol/exceptions.js';
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import { NamenodeProtocol } from '../../protocol/messages/namenode-protocol.js';
import { namespaceInfoOf } from '../../protocol/messages/server-info.js';
import type { CallHandler, RpcService } from '../../protocol/rpc/call.js';
import { implement } from '../../protocol/rpc/service.js';
import { checkStoredName } from '../operations/names.js';
import type { Pipeline, PipelineParts } from '../pipeline/pipeline.js';
import { namespaceCalls } from './namespace-calls.js';

const WRITE_PACKET_BYTES = 64 * 1024;
const FILE_BUFFER_BYTES = 4096;
/** What Hadoop's client itself reports for a counter that its server does not keep. */
const NOT_COUNTED = -1;

/** No real call comes near this, and decoding a much larger one would hold the event loop. */
const MAX_ARGUMENT_BYTES = 256 * 1024;

function withSizeLimit(method: string, handler: CallHandler): CallHandler {
  return (call) => {
    const size = call.bodyEnd - call.bodyStart;
    if (size > MAX_ARGUMENT_BYTES) {
      throw exception(
        'IO',
        `${method} has ${size} bytes of arguments, over the limit of ${MAX_ARGUMENT_BYTES}`,
      );
    }
    handler(call);
  };
}

export function servicesOf(
  pipeline: Pipeline,
  { datanodes, leases, settings }: Pick<PipelineParts, 'datanodes' | 'leases' | 'settings'>,
  identity: ClusterIdentity,
): RpcService[] {
  const serverCalls = implement(ClientProtocol, {
    renewLease({ clientName }) {
      checkStoredName('client name', clientName);
      leases.renew(clientName);
      return {};
    },
    getFsStats: () => ({
      ...datanodes.totals,
      under_replicated: NOT_COUNTED,
      corrupt_blocks: NOT_COUNTED,
      missing_blocks: NOT_COUNTED,
    }),
    getServerDefaults: () => ({
      serverDefaults: {
        blockSize: settings.blockSize,
        bytesPerChecksum: settings.bytesPerChecksum,
        writePacketSize: WRITE_PACKET_BYTES,
        replication: settings.replication,
        fileBufferSize: FILE_BUFFER_BYTES,
        encryptDataTransfer: false,
        trashInterval: 0,
        checksumType: 'CHECKSUM_CRC32C' as const,
        keyProviderUri: '',
      },
    }),
    // There are no observers that could lag, and no zones that could enclose a path.
    msync: () => ({}),
    getHAServiceState: () => ({ state: 'ACTIVE' as const }),
    getEnclosingRoot: () => ({ enclosingRootPath: '/' }),
    // Clients ask these unprompted. An empty reply is how HDFS says that the feature is not in use.
    getEZForPath: () => ({}),
    getErasureCodingPolicy: () => ({}),
    getSnapshottableDirListing: () => ({}),
    getDataEncryptionKey: () => ({}),
    getDelegationToken: () => ({}),
  });

  const handlers = [...namespaceCalls(pipeline, datanodes), ...serverCalls.handlers];
  return [
    {
      protocol: ClientProtocol.name,
      handlers: new Map(handlers.map(([name, handler]) => [name, withSizeLimit(name, handler)])),
    },
    implement(NamenodeProtocol, { versionRequest: () => ({ info: namespaceInfoOf(identity) }) }),
  ];
}
