/** ClientProtocol's calls on quotas. */
import { bigUint64, message, optional, required, string } from '../schema.js';
import { StorageType } from './blocks.js';
import { QuotaUsage } from './files.js';

export const SetQuotaRequest = message('hadoop.hdfs.SetQuotaRequestProto', {
  path: required(1, string),
  namespaceQuota: required(2, bigUint64),
  storagespaceQuota: required(3, bigUint64),
  storageType: optional(4, StorageType),
});

export const SetQuotaResponse = message('hadoop.hdfs.SetQuotaResponseProto', {});

export const GetQuotaUsageRequest = message('hadoop.hdfs.GetQuotaUsageRequestProto', {
  path: required(1, string),
});

export const GetQuotaUsageResponse = message('hadoop.hdfs.GetQuotaUsageResponseProto', {
  usage: required(1, QuotaUsage),
});
