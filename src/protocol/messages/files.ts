/** What a client learns about files and directories. */
import {
  bigUint64,
  bool,
  bytes,
  enumeration,
  int32,
  message,
  optional,
  repeated,
  required,
  string,
  uint32,
  uint64,
} from '../schema.js';
import { ChecksumType, ErasureCodingPolicy, FileEncryptionInfo, LocatedBlocks } from './blocks.js';

export const FsPermission = message('hadoop.hdfs.FsPermissionProto', {
  perm: required(1, uint32),
});

export const FileType = enumeration('hadoop.hdfs.HdfsFileStatusProto.FileType', {
  IS_DIR: 1,
  IS_FILE: 2,
  IS_SYMLINK: 3,
});

/** `path` is the entry's name in a listing, and otherwise empty. */
export const HdfsFileStatus = message('hadoop.hdfs.HdfsFileStatusProto', {
  fileType: required(1, FileType),
  path: required(2, bytes),
  length: required(3, uint64),
  permission: required(4, FsPermission),
  owner: required(5, string),
  group: required(6, string),
  modification_time: required(7, uint64),
  access_time: required(8, uint64),
  symlink: optional(9, bytes),
  block_replication: optional(10, uint32),
  blocksize: optional(11, uint64),
  locations: optional(12, LocatedBlocks),
  fileId: optional(13, uint64),
  childrenNum: optional(14, int32),
  fileEncryptionInfo: optional(15, FileEncryptionInfo),
  storagePolicy: optional(16, uint32),
  ecPolicy: optional(17, ErasureCodingPolicy),
  flags: optional(18, uint32),
});

export const DirectoryListing = message('hadoop.hdfs.DirectoryListingProto', {
  partialListing: repeated(1, HdfsFileStatus),
  remainingEntries: required(2, uint32),
});

export const ContentSummary = message('hadoop.hdfs.ContentSummaryProto', {
  length: required(1, uint64),
  fileCount: required(2, uint64),
  directoryCount: required(3, uint64),
  quota: required(4, bigUint64),
  spaceConsumed: required(5, uint64),
  spaceQuota: required(6, bigUint64),
  snapshotLength: optional(8, uint64),
  snapshotFileCount: optional(9, uint64),
  snapshotDirectoryCount: optional(10, uint64),
  snapshotSpaceConsumed: optional(11, uint64),
  erasureCodingPolicy: optional(12, string),
});

export const QuotaUsage = message('hadoop.hdfs.QuotaUsageProto', {
  fileAndDirectoryCount: required(1, bigUint64),
  quota: required(2, bigUint64),
  spaceConsumed: required(3, bigUint64),
  spaceQuota: required(4, bigUint64),
});

export const FsServerDefaults = message('hadoop.hdfs.FsServerDefaultsProto', {
  blockSize: required(1, uint64),
  bytesPerChecksum: required(2, uint32),
  writePacketSize: required(3, uint32),
  replication: required(4, uint32),
  fileBufferSize: required(5, uint32),
  encryptDataTransfer: optional(6, bool),
  trashInterval: optional(7, uint64),
  checksumType: optional(8, ChecksumType),
  keyProviderUri: optional(9, string),
  policyId: optional(10, uint32),
});
