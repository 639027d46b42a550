/** What a NameNode serves to clients: the namespace's calls, and those that need no look at the namespace. */
import type { ClusterIdentity } from '../../dbschema/cluster.js';
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import { NamenodeProtocol } from '../../protocol/messages/namenode-protocol.js';
import { namespaceInfoOf } from '../../protocol/messages/server-info.js';
import type { RpcService } from '../../protocol/rpc/call.js';
import { implement, withSizeLimit } from '../../protocol/rpc/service.js';
import { checkStoredName } from '../operations/names.js';
import type { LeaseGossip } from '../partition/lease-gossip.js';
import type { Surroundings } from '../pipeline/context.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { namespaceCalls } from './namespace-calls.js';

const WRITE_PACKET_BYTES = 64 * 1024;
const FILE_BUFFER_BYTES = 4096;
/** What Hadoop's client itself reports for a counter that its server does not keep. */
const NOT_COUNTED = -1;

export function clientServices(
  pipeline: Pipeline,
  { datanodes, leases, settings }: Surroundings,
  identity: ClusterIdentity,
  gossip: LeaseGossip,
): RpcService[] {
  const serverCalls = implement(ClientProtocol, {
    renewLease({ clientName }) {
      checkStoredName('client name', clientName);
      leases.renew(clientName);
      gossip.tell(clientName);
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

  const versionCall = implement(NamenodeProtocol, {
    versionRequest: () => ({ info: namespaceInfoOf(identity) }),
  });
  return [...namespaceCalls(pipeline, datanodes), serverCalls, versionCall].map(withSizeLimit);
}
