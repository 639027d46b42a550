/** ClientProtocol's questions about the server. An empty reply says that a feature is not in use. */
import { bool, enumeration, message, optional, required, string, uint64 } from '../schema.js';
import { FsServerDefaults } from './files.js';

export const GetFsStatusRequest = message('hadoop.hdfs.GetFsStatusRequestProto', {});

export const GetFsStatsResponse = message('hadoop.hdfs.GetFsStatsResponseProto', {
  capacity: required(1, uint64),
  used: required(2, uint64),
  remaining: required(3, uint64),
  under_replicated: required(4, uint64),
  corrupt_blocks: required(5, uint64),
  missing_blocks: required(6, uint64),
  missing_repl_one_blocks: optional(7, uint64),
  blocks_in_future: optional(8, uint64),
  pending_deletion_blocks: optional(9, uint64),
});

export const GetServerDefaultsRequest = message('hadoop.hdfs.GetServerDefaultsRequestProto', {});

export const GetServerDefaultsResponse = message('hadoop.hdfs.GetServerDefaultsResponseProto', {
  serverDefaults: required(1, FsServerDefaults),
});

export const SafeModeAction = enumeration('hadoop.hdfs.SafeModeActionProto', {
  SAFEMODE_LEAVE: 1,
  SAFEMODE_ENTER: 2,
  SAFEMODE_GET: 3,
  SAFEMODE_FORCE_EXIT: 4,
});

export const SetSafeModeRequest = message('hadoop.hdfs.SetSafeModeRequestProto', {
  action: required(1, SafeModeAction),
  checked: optional(2, bool),
});

export const SetSafeModeResponse = message('hadoop.hdfs.SetSafeModeResponseProto', {
  result: required(1, bool),
});

export const RollingUpgradeAction = enumeration('hadoop.hdfs.RollingUpgradeActionProto', {
  QUERY: 1,
  START: 2,
  FINALIZE: 3,
});

export const RollingUpgradeRequest = message('hadoop.hdfs.RollingUpgradeRequestProto', {
  action: required(1, RollingUpgradeAction),
});

export const RollingUpgradeResponse = message('hadoop.hdfs.RollingUpgradeResponseProto', {});

export const MsyncRequest = message('hadoop.hdfs.MsyncRequestProto', {});

export const MsyncResponse = message('hadoop.hdfs.MsyncResponseProto', {});

export const HAServiceStateRequest = message('hadoop.hdfs.HAServiceStateRequestProto', {});

export const HAServiceState = enumeration('hadoop.common.HAServiceStateProto', {
  INITIALIZING: 0,
  ACTIVE: 1,
  STANDBY: 2,
  OBSERVER: 3,
});

export const HAServiceStateResponse = message('hadoop.hdfs.HAServiceStateResponseProto', {
  state: required(1, HAServiceState),
});

export const GetEnclosingRootRequest = message('hadoop.hdfs.GetEnclosingRootRequestProto', {
  filename: optional(1, string),
});

export const GetEnclosingRootResponse = message('hadoop.hdfs.GetEnclosingRootResponseProto', {
  enclosingRootPath: optional(1, string),
});

export const GetEZForPathRequest = message('hadoop.hdfs.GetEZForPathRequestProto', {
  src: required(1, string),
});

export const GetEZForPathResponse = message('hadoop.hdfs.GetEZForPathResponseProto', {});

export const GetErasureCodingPolicyRequest = message(
  'hadoop.hdfs.GetErasureCodingPolicyRequestProto',
  {
    src: required(1, string),
  },
);

export const GetErasureCodingPolicyResponse = message(
  'hadoop.hdfs.GetErasureCodingPolicyResponseProto',
  {},
);

export const GetSnapshottableDirListingRequest = message(
  'hadoop.hdfs.GetSnapshottableDirListingRequestProto',
  {},
);

export const GetSnapshottableDirListingResponse = message(
  'hadoop.hdfs.GetSnapshottableDirListingResponseProto',
  {},
);

export const GetDataEncryptionKeyRequest = message(
  'hadoop.hdfs.GetDataEncryptionKeyRequestProto',
  {},
);

export const GetDataEncryptionKeyResponse = message(
  'hadoop.hdfs.GetDataEncryptionKeyResponseProto',
  {},
);

export const GetDelegationTokenRequest = message('hadoop.common.GetDelegationTokenRequestProto', {
  renewer: required(1, string),
});

export const GetDelegationTokenResponse = message(
  'hadoop.common.GetDelegationTokenResponseProto',
  {},
);
