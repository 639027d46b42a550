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
  DatanodeID,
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

/** `flag` has the bits of `CreateFlag`. */
export const AppendRequest = message('hadoop.hdfs.AppendRequestProto', {
  src: required(1, string),
  clientName: required(2, string),
  flag: optional(3, uint32),
});

export const AppendResponse = message('hadoop.hdfs.AppendResponseProto', {
  block: optional(1, LocatedBlock),
  stat: optional(2, HdfsFileStatus),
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

export const UpdatePipelineRequest = message('hadoop.hdfs.UpdatePipelineRequestProto', {
  clientName: required(1, string),
  oldBlock: required(2, ExtendedBlock),
  newBlock: required(3, ExtendedBlock),
  newNodes: repeated(4, DatanodeID),
  storageIDs: repeated(5, string),
});

export const UpdatePipelineResponse = message('hadoop.hdfs.UpdatePipelineResponseProto', {});

export const GetAdditionalDatanodeRequest = message(
  'hadoop.hdfs.GetAdditionalDatanodeRequestProto',
  {
    src: required(1, string),
    blk: required(2, ExtendedBlock),
    existings: repeated(3, DatanodeInfo),
    excludes: repeated(4, DatanodeInfo),
    numAdditionalNodes: required(5, uint32),
    clientName: required(6, string),
    existingStorageUuids: repeated(7, string),
    fileId: optional(8, uint64),
  },
);

export const GetAdditionalDatanodeResponse = message(
  'hadoop.hdfs.GetAdditionalDatanodeResponseProto',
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

export const RecoverLeaseRequest = message('hadoop.hdfs.RecoverLeaseRequestProto', {
  src: required(1, string),
  clientName: required(2, string),
});

export const RecoverLeaseResponse = message('hadoop.hdfs.RecoverLeaseResponseProto', {
  result: required(1, bool),
});

export const TruncateRequest = message('hadoop.hdfs.TruncateRequestProto', {
  src: required(1, string),
  newLength: required(2, uint64),
  clientName: required(3, string),
});

export const TruncateResponse = message('hadoop.hdfs.TruncateResponseProto', {
  result: required(1, bool),
});

export const ConcatRequest = message('hadoop.hdfs.ConcatRequestProto', {
  trg: required(1, string),
  srcs: repeated(2, string),
});

export const ConcatResponse = message('hadoop.hdfs.ConcatResponseProto', {});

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
