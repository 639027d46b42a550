/** What clients ask of a DataNode on its RPC port. */
import { message, protocol, required, uint64 } from '../schema.js';
import { ExtendedBlock } from './blocks.js';

export const GetReplicaVisibleLengthRequest = message(
  'hadoop.hdfs.GetReplicaVisibleLengthRequestProto',
  { block: required(1, ExtendedBlock) },
);

export const GetReplicaVisibleLengthResponse = message(
  'hadoop.hdfs.GetReplicaVisibleLengthResponseProto',
  { length: required(1, uint64) },
);

export const ClientDatanodeProtocol = protocol(
  'org.apache.hadoop.hdfs.protocol.ClientDatanodeProtocol',
  'hadoop.hdfs.ClientDatanodeProtocolService',
  { getReplicaVisibleLength: [GetReplicaVisibleLengthRequest, GetReplicaVisibleLengthResponse] },
);
