/** ClientProtocol's calls about DataNodes, which the block manager answers. */
import { enumeration, int64, message, repeated, required } from '../schema.js';
import { DatanodeInfo, LocatedBlock, StorageReport } from './blocks.js';

export const ReportBadBlocksRequest = message('hadoop.hdfs.ReportBadBlocksRequestProto', {
  blocks: repeated(1, LocatedBlock),
});

export const ReportBadBlocksResponse = message('hadoop.hdfs.ReportBadBlocksResponseProto', {});

export const DatanodeReportType = enumeration('hadoop.hdfs.DatanodeReportTypeProto', {
  ALL: 1,
  LIVE: 2,
  DEAD: 3,
  DECOMMISSIONING: 4,
  ENTERING_MAINTENANCE: 5,
  IN_MAINTENANCE: 6,
});

export const GetDatanodeReportRequest = message('hadoop.hdfs.GetDatanodeReportRequestProto', {
  type: required(1, DatanodeReportType),
});

export const GetDatanodeReportResponse = message('hadoop.hdfs.GetDatanodeReportResponseProto', {
  di: repeated(1, DatanodeInfo),
});

export const DatanodeStorageReport = message('hadoop.hdfs.DatanodeStorageReportProto', {
  datanodeInfo: required(1, DatanodeInfo),
  storageReports: repeated(2, StorageReport),
});

export const GetDatanodeStorageReportRequest = message(
  'hadoop.hdfs.GetDatanodeStorageReportRequestProto',
  {
    type: required(1, DatanodeReportType),
  },
);

export const GetDatanodeStorageReportResponse = message(
  'hadoop.hdfs.GetDatanodeStorageReportResponseProto',
  {
    datanodeStorageReports: repeated(1, DatanodeStorageReport),
  },
);

export const RefreshNodesRequest = message('hadoop.hdfs.RefreshNodesRequestProto', {});

export const RefreshNodesResponse = message('hadoop.hdfs.RefreshNodesResponseProto', {});

export const SetBalancerBandwidthRequest = message('hadoop.hdfs.SetBalancerBandwidthRequestProto', {
  bandwidth: required(1, int64),
});

export const SetBalancerBandwidthResponse = message(
  'hadoop.hdfs.SetBalancerBandwidthResponseProto',
  {},
);

export const GetSlowDatanodeReportRequest = message(
  'hadoop.hdfs.GetSlowDatanodeReportRequestProto',
  {},
);

export const GetSlowDatanodeReportResponse = message(
  'hadoop.hdfs.GetSlowDatanodeReportResponseProto',
  {
    datanodeInfoProto: repeated(1, DatanodeInfo),
  },
);
