/** How a NameNode introduces itself, to DataNodes and to tools. */
import {
  enumeration,
  message,
  optional,
  required,
  string,
  type ValueOf,
  uint32,
  uint64,
} from '../schema.js';

/** `namespceID` is Hadoop's spelling. `layoutVersion` is a negative number cast to unsigned. */
export const StorageInfo = message('hadoop.hdfs.StorageInfoProto', {
  layoutVersion: required(1, uint32),
  namespceID: required(2, uint32),
  clusterID: required(3, string),
  cTime: required(4, uint64),
});

export const NNHAState = enumeration('hadoop.hdfs.NNHAStatusHeartbeatProto.State', {
  ACTIVE: 0,
  STANDBY: 1,
  OBSERVER: 2,
});

export const NamespaceInfo = message('hadoop.hdfs.NamespaceInfoProto', {
  buildVersion: required(1, string),
  unused: required(2, uint32),
  blockPoolID: required(3, string),
  storageInfo: required(4, StorageInfo),
  softwareVersion: required(5, string),
  capabilities: optional(6, uint64),
  state: optional(7, NNHAState),
});

export const VersionRequest = message('hadoop.hdfs.VersionRequestProto', {});

export const VersionResponse = message('hadoop.hdfs.VersionResponseProto', {
  info: required(1, NamespaceInfo),
});

const HADOOP_VERSION = '3.5.0';
const LAYOUT_VERSION = -67;
/** Asks DataNodes to send block reports as packed buffers. */
const BLOCK_REPORT_BUFFERS = 1;

interface NamespaceIdentity {
  readonly clusterId: string;
  readonly blockPoolId: string;
  readonly namespaceId: number;
  /** Milliseconds since 1970. DataNodes store it, and take a change for an upgrade. */
  readonly createdAt: number;
}

/** What Banyan announces itself as. */
export function namespaceInfoOf(identity: NamespaceIdentity): ValueOf<typeof NamespaceInfo> {
  return {
    buildVersion: 'banyan',
    unused: 0,
    blockPoolID: identity.blockPoolId,
    storageInfo: {
      layoutVersion: LAYOUT_VERSION >>> 0,
      namespceID: identity.namespaceId,
      clusterID: identity.clusterId,
      cTime: identity.createdAt,
    },
    softwareVersion: HADOOP_VERSION,
    capabilities: BLOCK_REPORT_BUFFERS,
    state: 'ACTIVE',
  };
}
