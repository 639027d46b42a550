/** ClientProtocol's calls on the attributes of one file or directory. */
import { bool, message, optional, required, string, uint32, uint64 } from '../schema.js';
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
