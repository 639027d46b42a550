/** The small protocols of `hdfs groups`, `hdfs haadmin` and `hdfs dfsadmin`'s refresh commands. */
import { bool, message, optional, protocol, repeated, required, string } from '../schema.js';
import { HAServiceState } from './client-server.js';

const empty = (name: string) => message(`hadoop.common.${name}Proto`, {});

export const GetUserMappingsProtocol = protocol(
  'org.apache.hadoop.tools.GetUserMappingsProtocol',
  'hadoop.common.GetUserMappingsProtocolService',
  {
    getGroupsForUser: [
      message('hadoop.common.GetGroupsForUserRequestProto', { user: required(1, string) }),
      message('hadoop.common.GetGroupsForUserResponseProto', { groups: repeated(1, string) }),
    ],
  },
);

export const RefreshUserMappingsProtocol = protocol(
  'org.apache.hadoop.security.RefreshUserMappingsProtocol',
  'hadoop.common.RefreshUserMappingsProtocolService',
  {
    refreshUserToGroupsMappings: [
      empty('RefreshUserToGroupsMappingsRequest'),
      empty('RefreshUserToGroupsMappingsResponse'),
    ],
    refreshSuperUserGroupsConfiguration: [
      empty('RefreshSuperUserGroupsConfigurationRequest'),
      empty('RefreshSuperUserGroupsConfigurationResponse'),
    ],
  },
);

export const HAServiceProtocol = protocol(
  'org.apache.hadoop.ha.HAServiceProtocol',
  'hadoop.common.HAServiceProtocolService',
  {
    getServiceStatus: [
      empty('GetServiceStatusRequest'),
      message('hadoop.common.GetServiceStatusResponseProto', {
        state: required(1, HAServiceState),
        readyToBecomeActive: optional(2, bool),
      }),
    ],
    monitorHealth: [empty('MonitorHealthRequest'), empty('MonitorHealthResponse')],
  },
);

export const ADMIN_PROTOCOLS = [
  GetUserMappingsProtocol,
  RefreshUserMappingsProtocol,
  HAServiceProtocol,
];
