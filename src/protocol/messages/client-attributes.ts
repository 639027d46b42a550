/** ClientProtocol's calls on the attributes of one file or directory. */
import { bool, message, optional, repeated, required, string, uint32, uint64 } from '../schema.js';
import { StorageTypes } from './blocks.js';
import { FsPermission } from './files.js';

export const SetPermissionRequest = message('hadoop.hdfs.SetPermissionRequestProto', {
  src: required(1, string),
  permission: required(2, FsPermission),
});

export const SetPermissionResponse = message('hadoop.hdfs.SetPermissionResponseProto', {});

export const SetOwnerRequest = message('hadoop.hdfs.SetOwnerRequestProto', {
  src: required(1, string),
  username: optional(2, string),
  groupname: optional(3, string),
});

export const SetOwnerResponse = message('hadoop.hdfs.SetOwnerResponseProto', {});

export const SetTimesRequest = message('hadoop.hdfs.SetTimesRequestProto', {
  src: required(1, string),
  mtime: required(2, uint64),
  atime: required(3, uint64),
});

export const SetTimesResponse = message('hadoop.hdfs.SetTimesResponseProto', {});

export const SetReplicationRequest = message('hadoop.hdfs.SetReplicationRequestProto', {
  src: required(1, string),
  replication: required(2, uint32),
});

export const SetReplicationResponse = message('hadoop.hdfs.SetReplicationResponseProto', {
  result: required(1, bool),
});

export const GetPreferredBlockSizeRequest = message(
  'hadoop.hdfs.GetPreferredBlockSizeRequestProto',
  {
    filename: required(1, string),
  },
);

export const GetPreferredBlockSizeResponse = message(
  'hadoop.hdfs.GetPreferredBlockSizeResponseProto',
  {
    bsize: required(1, uint64),
  },
);

export const BlockStoragePolicy = message('hadoop.hdfs.BlockStoragePolicyProto', {
  policyId: required(1, uint32),
  name: required(2, string),
  creationPolicy: required(3, StorageTypes),
  creationFallbackPolicy: optional(4, StorageTypes),
  replicationFallbackPolicy: optional(5, StorageTypes),
});

export const SetStoragePolicyRequest = message('hadoop.hdfs.SetStoragePolicyRequestProto', {
  src: required(1, string),
  policyName: required(2, string),
});

export const SetStoragePolicyResponse = message('hadoop.hdfs.SetStoragePolicyResponseProto', {});

export const UnsetStoragePolicyRequest = message('hadoop.hdfs.UnsetStoragePolicyRequestProto', {
  src: required(1, string),
});

export const UnsetStoragePolicyResponse = message(
  'hadoop.hdfs.UnsetStoragePolicyResponseProto',
  {},
);

export const GetStoragePolicyRequest = message('hadoop.hdfs.GetStoragePolicyRequestProto', {
  path: required(1, string),
});

export const GetStoragePolicyResponse = message('hadoop.hdfs.GetStoragePolicyResponseProto', {
  storagePolicy: required(1, BlockStoragePolicy),
});

export const GetStoragePoliciesRequest = message('hadoop.hdfs.GetStoragePoliciesRequestProto', {});

export const GetStoragePoliciesResponse = message('hadoop.hdfs.GetStoragePoliciesResponseProto', {
  policies: repeated(1, BlockStoragePolicy),
});
