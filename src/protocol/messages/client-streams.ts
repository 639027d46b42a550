/** ClientProtocol's calls behind a stream that writes or reads a file. */
import {
  bool,
  enumeration,
  message,
  optional,
  repeated,
  required,
  sint64,
  string,
  uint32,
  uint64,
} from '../schema.js';
import {
  CryptoProtocolVersion,
  DatanodeInfo,
  ExtendedBlock,
  LocatedBlock,
  LocatedBlocks,
} from './blocks.js';
import { FsPermission, HdfsFileStatus } from './files.js';

/** The bits of `CreateRequest.createFlag`. */
export const CreateFlag = enumeration('hadoop.hdfs.CreateFlagProto', {
  CREATE: 0x01,
  OVERWRITE: 0x02,
  APPEND: 0x04,
  LAZY_PERSIST: 0x10,
  NEW_BLOCK: 0x20,
  SHOULD_REPLICATE: 0x80,
});

export const CreateRequest = message('hadoop.hdfs.CreateRequestProto', {
  src: required(1, string),
  masked: required(2, FsPermission),
  clientName: required(3, string),
  createFlag: required(4, uint32),
  createParent: required(5, bool),
  replication: required(6, uint32),
  blockSize: required(7, uint64),
  cryptoProtocolVersion: repeated(8, CryptoProtocolVersion),
  unmasked: optional(9, FsPermission),
  ecPolicyName: optional(10, string),
  storagePolicy: optional(11, string),
});

export const CreateResponse = message('hadoop.hdfs.CreateResponseProto', {
  fs: optional(1, HdfsFileStatus),
});

export const AddBlockFlag = enumeration('hadoop.hdfs.AddBlockFlagProto', {
  NO_LOCAL_WRITE: 1,
  IGNORE_CLIENT_LOCALITY: 2,
});

export const AddBlockRequest = message('hadoop.hdfs.AddBlockRequestProto', {
  src: required(1, string),
  clientName: required(2, string),
  previous: optional(3, ExtendedBlock),
  excludeNodes: repeated(4, DatanodeInfo),
  fileId: optional(5, uint64),
  favoredNodes: repeated(6, string),
  flags: repeated(7, AddBlockFlag),
});

export const AddBlockResponse = message('hadoop.hdfs.AddBlockResponseProto', {
  block: required(1, LocatedBlock),
});

export const AbandonBlockRequest = message('hadoop.hdfs.AbandonBlockRequestProto', {
  b: required(1, ExtendedBlock),
  src: required(2, string),
  holder: required(3, string),
  fileId: optional(4, uint64),
});

export const AbandonBlockResponse = message('hadoop.hdfs.AbandonBlockResponseProto', {});

export const UpdateBlockForPipelineRequest = message(
  'hadoop.hdfs.UpdateBlockForPipelineRequestProto',
  {
    block: required(1, ExtendedBlock),
    clientName: required(2, string),
  },
);

export const UpdateBlockForPipelineResponse = message(
  'hadoop.hdfs.UpdateBlockForPipelineResponseProto',
  {
    block: required(1, LocatedBlock),
  },
);

export const FsyncRequest = message('hadoop.hdfs.FsyncRequestProto', {
  src: required(1, string),
  client: required(2, string),
  lastBlockLength: optional(3, sint64),
  fileId: optional(4, uint64),
});

export const FsyncResponse = message('hadoop.hdfs.FsyncResponseProto', {});

export const CompleteRequest = message('hadoop.hdfs.CompleteRequestProto', {
  src: required(1, string),
  clientName: required(2, string),
  last: optional(3, ExtendedBlock),
  fileId: optional(4, uint64),
});

export const CompleteResponse = message('hadoop.hdfs.CompleteResponseProto', {
  result: required(1, bool),
});

export const RenewLeaseRequest = message('hadoop.hdfs.RenewLeaseRequestProto', {
  clientName: required(1, string),
  namespaces: repeated(2, string),
});

export const RenewLeaseResponse = message('hadoop.hdfs.RenewLeaseResponseProto', {});

export const IsFileClosedRequest = message('hadoop.hdfs.IsFileClosedRequestProto', {
  src: required(1, string),
});

export const IsFileClosedResponse = message('hadoop.hdfs.IsFileClosedResponseProto', {
  result: required(1, bool),
});

export const GetBlockLocationsRequest = message('hadoop.hdfs.GetBlockLocationsRequestProto', {
  src: required(1, string),
  offset: required(2, uint64),
  length: required(3, uint64),
});

export const GetBlockLocationsResponse = message('hadoop.hdfs.GetBlockLocationsResponseProto', {
  locations: optional(1, LocatedBlocks),
});
