/** Blocks, and the DataNodes that hold them. */
import {
  bigUint64,
  bool,
  bytes,
  enumeration,
  message,
  optional,
  packed,
  repeated,
  required,
  string,
  uint32,
  uint64,
} from '../schema.js';

/** A block, with the pool that it belongs to. */
export const ExtendedBlock = message('hadoop.hdfs.ExtendedBlockProto', {
  poolId: required(1, string),
  blockId: required(2, bigUint64),
  generationStamp: required(3, uint64),
  numBytes: optional(4, uint64),
});

export const Block = message('hadoop.hdfs.BlockProto', {
  blockId: required(1, bigUint64),
  genStamp: required(2, uint64),
  numBytes: optional(3, uint64),
});

export const DatanodeID = message('hadoop.hdfs.DatanodeIDProto', {
  ipAddr: required(1, string),
  hostName: required(2, string),
  datanodeUuid: required(3, string),
  xferPort: required(4, uint32),
  infoPort: required(5, uint32),
  ipcPort: required(6, uint32),
  infoSecurePort: optional(7, uint32),
});

export const AdminState = enumeration('hadoop.hdfs.DatanodeInfoProto.AdminState', {
  NORMAL: 0,
  DECOMMISSION_INPROGRESS: 1,
  DECOMMISSIONED: 2,
  ENTERING_MAINTENANCE: 3,
  IN_MAINTENANCE: 4,
});

export const DatanodeInfo = message('hadoop.hdfs.DatanodeInfoProto', {
  id: required(1, DatanodeID),
  capacity: optional(2, uint64),
  dfsUsed: optional(3, uint64),
  remaining: optional(4, uint64),
  blockPoolUsed: optional(5, uint64),
  lastUpdate: optional(6, uint64),
  xceiverCount: optional(7, uint32),
  location: optional(8, string),
  nonDfsUsed: optional(9, uint64),
  adminState: optional(10, AdminState),
  lastBlockReportTime: optional(15, uint64),
  numBlocks: optional(17, uint32),
});

export const DatanodeInfos = message('hadoop.hdfs.DatanodeInfosProto', {
  datanodes: repeated(1, DatanodeInfo),
});

export const StorageType = enumeration('hadoop.hdfs.StorageTypeProto', {
  DISK: 1,
  SSD: 2,
  ARCHIVE: 3,
  RAM_DISK: 4,
  PROVIDED: 5,
  NVDIMM: 6,
});

export const StorageTypes = message('hadoop.hdfs.StorageTypesProto', {
  storageTypes: repeated(1, StorageType),
});

export const StorageUuids = message('hadoop.hdfs.StorageUuidsProto', {
  storageUuids: repeated(1, string),
});

export const StorageState = enumeration('hadoop.hdfs.DatanodeStorageProto.StorageState', {
  NORMAL: 0,
  READ_ONLY_SHARED: 1,
});

export const DatanodeStorage = message('hadoop.hdfs.DatanodeStorageProto', {
  storageUuid: required(1, string),
  state: optional(2, StorageState),
  storageType: optional(3, StorageType),
});

export const StorageReport = message('hadoop.hdfs.StorageReportProto', {
  storageUuid: required(1, string),
  failed: optional(2, bool),
  capacity: optional(3, uint64),
  dfsUsed: optional(4, uint64),
  remaining: optional(5, uint64),
  blockPoolUsed: optional(6, uint64),
  storage: optional(7, DatanodeStorage),
  nonDfsUsed: optional(8, uint64),
});

export const Token = message('hadoop.common.TokenProto', {
  identifier: required(1, bytes),
  password: required(2, bytes),
  kind: required(3, string),
  service: required(4, string),
});

/** What stands for a token with security off. */
export const NO_TOKEN = {
  identifier: Buffer.alloc(0),
  password: Buffer.alloc(0),
  kind: '',
  service: '',
};

/** `isCached`, `storageTypes` and `storageIDs` each have one entry per location. */
export const LocatedBlock = message('hadoop.hdfs.LocatedBlockProto', {
  b: required(1, ExtendedBlock),
  offset: required(2, uint64),
  locs: repeated(3, DatanodeInfo),
  corrupt: required(4, bool),
  blockToken: required(5, Token),
  isCached: packed(6, bool),
  storageTypes: repeated(7, StorageType),
  storageIDs: repeated(8, string),
});

/** The recovery's id is `newGenStamp`. With `truncateBlock`, replicas are cut to its length. */
export const RecoveringBlock = message('hadoop.hdfs.RecoveringBlockProto', {
  newGenStamp: required(1, uint64),
  block: required(2, LocatedBlock),
  truncateBlock: optional(3, Block),
});

export const CipherSuite = enumeration('hadoop.hdfs.CipherSuiteProto', {
  UNKNOWN: 1,
  AES_CTR_NOPADDING: 2,
  SM4_CTR_NOPADDING: 3,
});

export const CryptoProtocolVersion = enumeration('hadoop.hdfs.CryptoProtocolVersionProto', {
  UNKNOWN_PROTOCOL_VERSION: 1,
  ENCRYPTION_ZONES: 2,
});

export const FileEncryptionInfo = message('hadoop.hdfs.FileEncryptionInfoProto', {
  suite: required(1, CipherSuite),
  cryptoProtocolVersion: required(2, CryptoProtocolVersion),
  key: required(3, bytes),
  iv: required(4, bytes),
  keyName: required(5, string),
  ezKeyVersionName: required(6, string),
});

export const ErasureCodingPolicy = message('hadoop.hdfs.ErasureCodingPolicyProto', {
  id: required(4, uint32),
});

/** With `fileEncryptionInfo` or `ecPolicy`, the blocks do not hold the file's bytes as they are. */
export const LocatedBlocks = message('hadoop.hdfs.LocatedBlocksProto', {
  fileLength: required(1, uint64),
  blocks: repeated(2, LocatedBlock),
  underConstruction: required(3, bool),
  lastBlock: optional(4, LocatedBlock),
  isLastBlockComplete: required(5, bool),
  fileEncryptionInfo: optional(6, FileEncryptionInfo),
  ecPolicy: optional(7, ErasureCodingPolicy),
});

export const ChecksumType = enumeration('hadoop.hdfs.ChecksumTypeProto', {
  CHECKSUM_NULL: 0,
  CHECKSUM_CRC32: 1,
  CHECKSUM_CRC32C: 2,
});
