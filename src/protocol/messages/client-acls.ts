/** ClientProtocol's calls on access control lists. */
import { bool, enumeration, message, optional, repeated, required, string } from '../schema.js';
import { FsPermission } from './files.js';

/** The values are the permission bits. */
export const FsAction = enumeration('hadoop.hdfs.AclEntryProto.FsActionProto', {
  NONE: 0,
  EXECUTE: 1,
  WRITE: 2,
  WRITE_EXECUTE: 3,
  READ: 4,
  READ_EXECUTE: 5,
  READ_WRITE: 6,
  PERM_ALL: 7,
});

const AclEntryType = enumeration('hadoop.hdfs.AclEntryProto.AclEntryTypeProto', {
  USER: 0,
  GROUP: 1,
  MASK: 2,
  OTHER: 3,
});

const AclEntryScope = enumeration('hadoop.hdfs.AclEntryProto.AclEntryScopeProto', {
  ACCESS: 0,
  DEFAULT: 1,
});

export const AclEntryMessage = message('hadoop.hdfs.AclEntryProto', {
  type: required(1, AclEntryType),
  scope: required(2, AclEntryScope),
  permissions: required(3, FsAction),
  name: optional(4, string),
});

/** `entries` leaves out the three that `permission` stands for. */
const AclStatus = message('hadoop.hdfs.AclStatusProto', {
  owner: required(1, string),
  group: required(2, string),
  sticky: required(3, bool),
  entries: repeated(4, AclEntryMessage),
  permission: optional(5, FsPermission),
});

const PATH = { src: required(1, string) };
const PATH_AND_ENTRIES = { ...PATH, aclSpec: repeated(2, AclEntryMessage) };

export const ModifyAclEntriesRequest = message(
  'hadoop.hdfs.ModifyAclEntriesRequestProto',
  PATH_AND_ENTRIES,
);
export const ModifyAclEntriesResponse = message('hadoop.hdfs.ModifyAclEntriesResponseProto', {});

export const RemoveAclEntriesRequest = message(
  'hadoop.hdfs.RemoveAclEntriesRequestProto',
  PATH_AND_ENTRIES,
);
export const RemoveAclEntriesResponse = message('hadoop.hdfs.RemoveAclEntriesResponseProto', {});

export const SetAclRequest = message('hadoop.hdfs.SetAclRequestProto', PATH_AND_ENTRIES);
export const SetAclResponse = message('hadoop.hdfs.SetAclResponseProto', {});

export const RemoveDefaultAclRequest = message('hadoop.hdfs.RemoveDefaultAclRequestProto', PATH);
export const RemoveDefaultAclResponse = message('hadoop.hdfs.RemoveDefaultAclResponseProto', {});

export const RemoveAclRequest = message('hadoop.hdfs.RemoveAclRequestProto', PATH);
export const RemoveAclResponse = message('hadoop.hdfs.RemoveAclResponseProto', {});

export const GetAclStatusRequest = message('hadoop.hdfs.GetAclStatusRequestProto', PATH);
export const GetAclStatusResponse = message('hadoop.hdfs.GetAclStatusResponseProto', {
  result: required(1, AclStatus),
});

export const CheckAccessRequest = message('hadoop.hdfs.CheckAccessRequestProto', {
  path: required(1, string),
  mode: required(2, FsAction),
});
export const CheckAccessResponse = message('hadoop.hdfs.CheckAccessResponseProto', {});
