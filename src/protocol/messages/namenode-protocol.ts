/** The calls that Hadoop's own tools make on a NameNode. */
import { protocol } from '../schema.js';
import { VersionRequest, VersionResponse } from './server-info.js';

export const NamenodeProtocol = protocol(
  'org.apache.hadoop.hdfs.server.protocol.NamenodeProtocol',
  'hadoop.hdfs.namenode.NamenodeProtocolService',
  { versionRequest: [VersionRequest, VersionResponse] },
);
