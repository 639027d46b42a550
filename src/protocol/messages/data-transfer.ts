/** What clients and DataNodes say to each other on the data transfer port. */
import {
  bool,
  bytes,
  enumeration,
  int64,
  message,
  optional,
  packed,
  repeated,
  required,
  sfixed32,
  sfixed64,
  sint64,
  string,
  uint32,
  uint64,
} from '../schema.js';
import { ChecksumType, DatanodeInfo, ExtendedBlock, StorageType, Token } from './blocks.js';

export const Status = enumeration('hadoop.hdfs.Status', {
  SUCCESS: 0,
  ERROR: 1,
  ERROR_CHECKSUM: 2,
  ERROR_INVALID: 3,
  ERROR_EXISTS: 4,
  ERROR_ACCESS_TOKEN: 5,
  CHECKSUM_OK: 6,
  ERROR_UNSUPPORTED: 7,
  OOB_RESTART: 8,
  OOB_RESERVED1: 9,
  OOB_RESERVED2: 10,
  OOB_RESERVED3: 11,
  IN_PROGRESS: 12,
  ERROR_BLOCK_PINNED: 13,
});

export const BaseHeader = message('hadoop.hdfs.BaseHeaderProto', {
  block: required(1, ExtendedBlock),
  token: optional(2, Token),
});

export const ClientOperationHeader = message('hadoop.hdfs.ClientOperationHeaderProto', {
  baseHeader: required(1, BaseHeader),
  clientName: required(2, string),
});

export const CachingStrategy = message('hadoop.hdfs.CachingStrategyProto', {
  dropBehind: optional(1, bool),
  readahead: optional(2, int64),
});

export const Checksum = message('hadoop.hdfs.ChecksumProto', {
  type: required(1, ChecksumType),
  bytesPerChecksum: required(2, uint32),
});

/** An absent `sendChecksums` means true. */
export const OpReadBlock = message('hadoop.hdfs.OpReadBlockProto', {
  header: required(1, ClientOperationHeader),
  offset: required(2, uint64),
  len: required(3, uint64),
  sendChecksums: optional(4, bool),
  cachingStrategy: optional(5, CachingStrategy),
});

export const BlockConstructionStage = enumeration(
  'hadoop.hdfs.OpWriteBlockProto.BlockConstructionStage',
  {
    PIPELINE_SETUP_APPEND: 0,
    PIPELINE_SETUP_APPEND_RECOVERY: 1,
    DATA_STREAMING: 2,
    PIPELINE_SETUP_STREAMING_RECOVERY: 3,
    PIPELINE_CLOSE: 4,
    PIPELINE_CLOSE_RECOVERY: 5,
    PIPELINE_SETUP_CREATE: 6,
    TRANSFER_RBW: 7,
    TRANSFER_FINALIZED: 8,
  },
);

/** `targets`, and each list named after it, describe the nodes that follow the receiver. */
export const OpWriteBlock = message('hadoop.hdfs.OpWriteBlockProto', {
  header: required(1, ClientOperationHeader),
  targets: repeated(2, DatanodeInfo),
  source: optional(3, DatanodeInfo),
  stage: required(4, BlockConstructionStage),
  pipelineSize: required(5, uint32),
  minBytesRcvd: required(6, uint64),
  maxBytesRcvd: required(7, uint64),
  latestGenerationStamp: required(8, uint64),
  requestedChecksum: required(9, Checksum),
  cachingStrategy: optional(10, CachingStrategy),
  storageType: optional(11, StorageType),
  targetStorageTypes: repeated(12, StorageType),
  allowLazyPersist: optional(13, bool),
  pinning: optional(14, bool),
  targetPinnings: repeated(15, bool),
  storageId: optional(16, string),
  targetStorageIds: repeated(17, string),
});

/** Asks a node of a broken pipeline to copy its replica to the node that will join it. */
export const OpTransferBlock = message('hadoop.hdfs.OpTransferBlockProto', {
  header: required(1, ClientOperationHeader),
  targets: repeated(2, DatanodeInfo),
  targetStorageTypes: repeated(3, StorageType),
  targetStorageIds: repeated(4, string),
});

/** The block is fetched from `source`. `delHint` is the UUID of the node that should give it up. */
export const OpReplaceBlock = message('hadoop.hdfs.OpReplaceBlockProto', {
  header: required(1, BaseHeader),
  delHint: required(2, string),
  source: required(3, DatanodeInfo),
  storageType: optional(4, StorageType),
});

export const OpCopyBlock = message('hadoop.hdfs.OpCopyBlockProto', {
  header: required(1, BaseHeader),
});

export const BlockChecksumType = enumeration('hadoop.hdfs.BlockChecksumTypeProto', {
  MD5CRC: 1,
  COMPOSITE_CRC: 2,
});

/** An absent type means MD5CRC. */
export const BlockChecksumOptions = message('hadoop.hdfs.BlockChecksumOptionsProto', {
  blockChecksumType: optional(1, BlockChecksumType),
  stripeLength: optional(2, uint64),
});

/** It covers the first `numBytes` of the header's block. */
export const OpBlockChecksum = message('hadoop.hdfs.OpBlockChecksumProto', {
  header: required(1, BaseHeader),
  blockChecksumOptions: optional(2, BlockChecksumOptions),
});

export const OpBlockChecksumResponse = message('hadoop.hdfs.OpBlockChecksumResponseProto', {
  bytesPerCrc: required(1, uint32),
  crcPerBlock: required(2, uint64),
  blockChecksum: required(3, bytes),
  crcType: optional(4, ChecksumType),
  blockChecksumOptions: optional(5, BlockChecksumOptions),
});

export const ReadOpChecksumInfo = message('hadoop.hdfs.ReadOpChecksumInfoProto', {
  checksum: required(1, Checksum),
  chunkOffset: required(2, uint64),
});

export const BlockOpResponse = message('hadoop.hdfs.BlockOpResponseProto', {
  status: required(1, Status),
  firstBadLink: optional(2, string),
  checksumResponse: optional(3, OpBlockChecksumResponse),
  readOpChecksumInfo: optional(4, ReadOpChecksumInfo),
  message: optional(5, string),
});

export const PacketHeader = message('hadoop.hdfs.PacketHeaderProto', {
  offsetInBlock: required(1, sfixed64),
  seqno: required(2, sfixed64),
  lastPacketInBlock: required(3, bool),
  dataLen: required(4, sfixed32),
  syncBlock: optional(5, bool),
});

/** One `reply` per node, the nearest first. A `flag` repeats its reply, with congestion bits. */
export const PipelineAck = message('hadoop.hdfs.PipelineAckProto', {
  seqno: required(1, sint64),
  reply: repeated(2, Status),
  downstreamAckTimeNanos: optional(3, uint64),
  flag: packed(4, uint32),
});

export const ClientReadStatus = message('hadoop.hdfs.ClientReadStatusProto', {
  status: required(1, Status),
});
