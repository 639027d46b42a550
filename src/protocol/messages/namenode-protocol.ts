/** The calls that Hadoop's own tools, such as the Balancer, make on a NameNode. */
import {
  bool,
  message,
  optional,
  protocol,
  repeated,
  required,
  string,
  uint64,
} from '../schema.js';
import { Block, DatanodeID, StorageType } from './blocks.js';
import { ExportedBlockKeys } from './datanode-protocol.js';
import { VersionRequest, VersionResponse } from './server-info.js';

/** Asks for blocks on a DataNode that add up to `size` bytes. */
export const GetBlocksRequest = message('hadoop.hdfs.namenode.GetBlocksRequestProto', {
  datanode: required(1, DatanodeID),
  size: required(2, uint64),
  minBlockSize: optional(3, uint64),
  timeInterval: optional(4, uint64),
  storageType: optional(5, StorageType),
});

export const BlockWithLocations = message('hadoop.hdfs.BlockWithLocationsProto', {
  block: required(1, Block),
  datanodeUuids: repeated(2, string),
  storageUuids: repeated(3, string),
  storageTypes: repeated(4, StorageType),
});

export const BlocksWithLocations = message('hadoop.hdfs.BlocksWithLocationsProto', {
  blocks: repeated(1, BlockWithLocations),
});

export const GetBlocksResponse = message('hadoop.hdfs.namenode.GetBlocksResponseProto', {
  blocks: required(1, BlocksWithLocations),
});

export const GetBlockKeysRequest = message('hadoop.hdfs.namenode.GetBlockKeysRequestProto', {});

export const GetBlockKeysResponse = message('hadoop.hdfs.namenode.GetBlockKeysResponseProto', {
  keys: optional(1, ExportedBlockKeys),
});

export const IsUpgradeFinalizedRequest = message(
  'hadoop.hdfs.namenode.IsUpgradeFinalizedRequestProto',
  {},
);

export const IsUpgradeFinalizedResponse = message(
  'hadoop.hdfs.namenode.IsUpgradeFinalizedResponseProto',
  {
    isUpgradeFinalized: required(1, bool),
  },
);

export const NamenodeProtocol = protocol(
  'org.apache.hadoop.hdfs.server.protocol.NamenodeProtocol',
  'hadoop.hdfs.namenode.NamenodeProtocolService',
  {
    versionRequest: [VersionRequest, VersionResponse],
    getBlocks: [GetBlocksRequest, GetBlocksResponse],
    getBlockKeys: [GetBlockKeysRequest, GetBlockKeysResponse],
    isUpgradeFinalized: [IsUpgradeFinalizedRequest, IsUpgradeFinalizedResponse],
  },
);
