/** What the DataNode that leads a block's recovery asks of the block's holders. */
import {
  bigUint64,
  bool,
  enumeration,
  message,
  optional,
  protocol,
  required,
  string,
  uint64,
} from '../schema.js';
import { Block, ExtendedBlock, RecoveringBlock } from './blocks.js';

export const ReplicaStateName = enumeration('hadoop.hdfs.ReplicaStateProto', {
  FINALIZED: 0,
  RBW: 1,
  RWR: 2,
  RUR: 3,
  TEMPORARY: 4,
});

export const InitReplicaRecoveryRequest = message('hadoop.hdfs.InitReplicaRecoveryRequestProto', {
  block: required(1, RecoveringBlock),
});

/** `state` is the one that the replica had before any recovery began. */
export const InitReplicaRecoveryResponse = message('hadoop.hdfs.InitReplicaRecoveryResponseProto', {
  replicaFound: required(1, bool),
  state: optional(2, ReplicaStateName),
  block: optional(3, Block),
});

/** A positive `newBlockId` other than the block's asks for a copy, and leaves the replica as it is. */
export const UpdateReplicaUnderRecoveryRequest = message(
  'hadoop.hdfs.UpdateReplicaUnderRecoveryRequestProto',
  {
    block: required(1, ExtendedBlock),
    recoveryId: required(2, uint64),
    newLength: required(3, uint64),
    newBlockId: optional(4, bigUint64),
  },
);

export const UpdateReplicaUnderRecoveryResponse = message(
  'hadoop.hdfs.UpdateReplicaUnderRecoveryResponseProto',
  { storageUuid: optional(1, string) },
);

export const InterDatanodeProtocol = protocol(
  'org.apache.hadoop.hdfs.server.protocol.InterDatanodeProtocol',
  'hadoop.hdfs.InterDatanodeProtocolService',
  {
    initReplicaRecovery: [InitReplicaRecoveryRequest, InitReplicaRecoveryResponse],
    updateReplicaUnderRecovery: [
      UpdateReplicaUnderRecoveryRequest,
      UpdateReplicaUnderRecoveryResponse,
    ],
  },
);
