/** What a NameNode serves: the namespace's calls, and those that need no look at the namespace. */
import type { ClusterIdentity } from '../../dbschema/cluster.js';
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import { NamenodeProtocol } from '../../protocol/messages/namenode-protocol.js';
import { namespaceInfoOf } from '../../protocol/messages/server-info.js';
import type { RpcService } from '../../protocol/rpc/call.js';
import { implement } from '../../protocol/rpc/service.js';
import { checkStoredName } from '../operations/names.js';
import type { Pipeline, PipelineParts } from '../pipeline/pipeline.js';
import { namespaceCalls } from './namespace-calls.js';

const WRITE_PACKET_BYTES = 64 * 1024;
const FILE_BUFFER_BYTES = 4096;
/** What Hadoop's client itself reports for a counter that its server does not keep. */
const NOT_COUNTED = -1;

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

  return [
    {
      protocol: ClientProtocol.name,
      handlers: new Map([...namespaceCalls(pipeline, datanodes), ...serverCalls.handlers]),
    },
    implement(NamenodeProtocol, { versionRequest: () => ({ info: namespaceInfoOf(identity) }) }),
  ];
}
