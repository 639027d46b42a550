/** Every operation of WebHDFS in Hadoop 3.5.0, and what Banyan does with it. */
import { exception, unsupported } from '../../protocol/exceptions.js';
import { json, type Json } from './answers.js';
import type { Handler } from './call.js';
import * as acls from './operations/acls.js';
import * as changes from './operations/changes.js';
import * as homes from './operations/homes.js';
import * as locations from './operations/locations.js';
import * as quotas from './operations/quotas.js';
import * as reading from './operations/reading.js';
import * as server from './operations/server.js';
import * as status from './operations/status.js';
import * as storagePolicies from './operations/storage-policies.js';
import * as symlinks from './operations/symlinks.js';
import * as writing from './operations/writing.js';
import * as xattrs from './operations/xattrs.js';
import { invalidParameter } from './parameters.js';

type Method = 'GET' | 'PUT' | 'POST' | 'DELETE';

/** `feature` is what Banyan lacks. An `unused` operation is answered as by an HDFS that does not use it. */
export type Operation = { readonly method: Method } & (
  | { readonly support: 'served'; readonly handler: Handler }
  | { readonly support: 'unused'; readonly feature: string; readonly handler: Handler }
  | { readonly support: 'refused'; readonly feature: string }
);

const served = (method: Method, handler: Handler): Operation => ({
  method,
  support: 'served',
  handler,
});

const unused = (feature: string, handler: Handler): Operation => ({
  method: 'GET',
  support: 'unused',
  feature,
  handler,
});

const refused = (method: Method, feature: string): Operation => ({
  method,
  support: 'refused',
  feature,
});

const always =
  (value: Json): Handler =>
  () =>
    json(value);

const SNAPSHOTS = 'snapshots';
const ERASURE_CODING = 'erasure coding';
const TOKENS = 'delegation tokens';

export const WEBHDFS_OPERATIONS: Readonly<Record<string, Operation>> = {
  OPEN: served('GET', reading.open),
  GETFILECHECKSUM: served('GET', reading.getFileChecksum),
  CREATE: served('PUT', writing.create),
  APPEND: served('POST', writing.append),
  CONCAT: served('POST', changes.concat),
  TRUNCATE: served('POST', changes.truncate),
  GETFILEBLOCKLOCATIONS: served('GET', locations.getFileBlockLocations),
  GET_BLOCK_LOCATIONS: served('GET', locations.getLocatedBlocks),

  GETFILESTATUS: served('GET', status.getFileStatus),
  GETFILELINKSTATUS: served('GET', status.getFileLinkStatus),
  LISTSTATUS: served('GET', status.listStatus),
  LISTSTATUS_BATCH: served('GET', status.listStatusBatch),
  GETCONTENTSUMMARY: served('GET', status.getContentSummary),

  MKDIRS: served('PUT', changes.mkdirs),
  RENAME: served('PUT', changes.rename),
  DELETE: served('DELETE', changes.remove),
  SETREPLICATION: served('PUT', changes.setReplication),
  SETOWNER: served('PUT', changes.setOwner),
  SETPERMISSION: served('PUT', changes.setPermission),
  SETTIMES: served('PUT', changes.setTimes),

  CREATESYMLINK: served('PUT', symlinks.create),
  GETLINKTARGET: served('GET', symlinks.getTarget),

  CHECKACCESS: served('GET', acls.checkAccess),
  GETACLSTATUS: served('GET', acls.getStatus),
  SETACL: served('PUT', acls.set),
  MODIFYACLENTRIES: served('PUT', acls.modifyEntries),
  REMOVEACLENTRIES: served('PUT', acls.removeEntries),
  REMOVEDEFAULTACL: served('PUT', acls.removeDefault),
  REMOVEACL: served('PUT', acls.remove),

  GETXATTRS: served('GET', xattrs.get),
  LISTXATTRS: served('GET', xattrs.list),
  SETXATTR: served('PUT', xattrs.set),
  REMOVEXATTR: served('PUT', xattrs.remove),

  GETQUOTAUSAGE: served('GET', quotas.getUsage),
  SETQUOTA: served('PUT', quotas.set),
  SETQUOTABYSTORAGETYPE: refused('PUT', 'quotas by storage type'),

  GETALLSTORAGEPOLICY: served('GET', storagePolicies.getAll),
  GETSTORAGEPOLICY: served('GET', storagePolicies.get),
  SETSTORAGEPOLICY: served('PUT', storagePolicies.set),
  UNSETSTORAGEPOLICY: served('POST', storagePolicies.unset),
  SATISFYSTORAGEPOLICY: refused('PUT', 'the storage policy satisfier'),

  GETHOMEDIRECTORY: served('GET', homes.getHomeDirectory),
  GETTRASHROOT: served('GET', homes.getTrashRoot),
  GETTRASHROOTS: served('GET', homes.getTrashRoots),
  GETSTATUS: served('GET', server.getStatus),
  GETSERVERDEFAULTS: served('GET', server.getServerDefaults),

  GETDELEGATIONTOKEN: unused(TOKENS, always({ Token: null })),
  RENEWDELEGATIONTOKEN: refused('PUT', TOKENS),
  CANCELDELEGATIONTOKEN: refused('PUT', TOKENS),

  GETSNAPSHOTTABLEDIRECTORYLIST: unused(SNAPSHOTS, always({ SnapshottableDirectoryList: null })),
  GETSNAPSHOTLIST: refused('GET', SNAPSHOTS),
  GETSNAPSHOTDIFF: refused('GET', SNAPSHOTS),
  GETSNAPSHOTDIFFLISTING: refused('GET', SNAPSHOTS),
  ALLOWSNAPSHOT: refused('PUT', SNAPSHOTS),
  DISALLOWSNAPSHOT: refused('PUT', SNAPSHOTS),
  CREATESNAPSHOT: refused('PUT', SNAPSHOTS),
  RENAMESNAPSHOT: refused('PUT', SNAPSHOTS),
  DELETESNAPSHOT: refused('DELETE', SNAPSHOTS),

  GETECPOLICY: unused(ERASURE_CODING, server.getErasureCodingPolicy),
  GETECPOLICIES: refused('GET', ERASURE_CODING),
  GETECCODECS: refused('GET', ERASURE_CODING),
  ENABLEECPOLICY: refused('PUT', ERASURE_CODING),
  DISABLEECPOLICY: refused('PUT', ERASURE_CODING),
  SETECPOLICY: refused('PUT', ERASURE_CODING),
  UNSETECPOLICY: refused('POST', ERASURE_CODING),
};

export function handlerFor(method: string, given: string | undefined): Handler {
  if (given === undefined) throw exception('UnsupportedOperation', 'The parameter op is missing');
  const name = given.toUpperCase();
  const operation = Object.hasOwn(WEBHDFS_OPERATIONS, name) ? WEBHDFS_OPERATIONS[name] : undefined;
  if (operation?.method !== method) {
    throw invalidParameter('op', `${given} is not a valid ${method} operation.`);
  }
  if (operation.support === 'refused') throw unsupported(`${operation.feature} (${name})`);
  return operation.handler;
}
