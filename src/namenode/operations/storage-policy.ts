/** A policy holds for all below its inode that has none of its own. Setting one moves no replicas. */
import { changed, isSymlink, type Inode } from '../../dbschema/rows.js';
import {
  inheritedPolicy,
  LAZY_PERSIST,
  NO_POLICY,
  policyNamed,
  policyWithId,
  type StoragePolicy,
} from '../../placement/storage-policies.js';
import { exception } from '../../protocol/exceptions.js';
import type { BlockStoragePolicy } from '../../protocol/messages/client-attributes.js';
import type { ValueOf } from '../../protocol/schema.js';
import type { Context } from './context.js';
import { lookUp, lookUpLink } from './look-up.js';
import { checkAccess } from './permissions.js';
import type { Request } from './requests.js';
import type { ResolvedPath } from './resolved-path.js';

type PolicyMessage = ValueOf<typeof BlockStoragePolicy>;

export function findPolicy(name: string): number {
  const policy = policyNamed(name);
  if (!policy)
    throw exception('HadoopIllegalArgument', `Cannot find a block policy with the name ${name}`);
  return policy.id;
}

export function setStoragePolicy(context: Context, request: Request<'setStoragePolicy'>): void {
  changePolicy(context, request.src, findPolicy(request.policyName));
}

export function unsetStoragePolicy(context: Context, { src }: Request<'unsetStoragePolicy'>): void {
  changePolicy(context, src, NO_POLICY);
}

function changePolicy(context: Context, src: string, storagePolicy: number): void {
  const path = lookUp(context, src);
  checkAccess(context, path, path.depth, 'WRITE');
  const inode = path.existing();
  if (!inode.isDirectory && [inode.storagePolicy, storagePolicy].includes(LAZY_PERSIST.id)) {
    throw exception(
      'HadoopIllegalArgument',
      `The policy ${LAZY_PERSIST.name} cannot be set or changed after file creation`,
    );
  }
  if (storagePolicy !== inode.storagePolicy) context.edit.update(changed(inode, { storagePolicy }));
}

export function getStoragePolicy(
  context: Context,
  request: Request<'getStoragePolicy'>,
): { storagePolicy: PolicyMessage } {
  const path = lookUpLink(context, request.path);
  checkAccess(context, path, path.depth, 'READ');
  if (isSymlink(path.existing()))
    throw exception('UnsupportedOperation', 'A symbolic link has no storage policy');
  return { storagePolicy: messageOfPolicy(policyWithId(inheritedPolicy(path.inodes))) };
}

export function messageOfPolicy(policy: StoragePolicy): PolicyMessage {
  const listOf = (types: StoragePolicy['types']) =>
    types.length === 0 ? undefined : { storageTypes: [...types] };
  return {
    policyId: policy.id,
    name: policy.name,
    creationPolicy: listOf(policy.types)!,
    creationFallbackPolicy: listOf(policy.creationFallbacks),
    replicationFallbackPolicy: listOf(policy.repairFallbacks),
  };
}

/** An inode at or directly below `path`, as its status shows it. The result must not be stored. */
export function withInheritedPolicy<Row extends Inode>(inode: Row, path: ResolvedPath): Row {
  if (inode.storagePolicy !== NO_POLICY) return inode;
  const storagePolicy = inheritedPolicy(path.inodes);
  return storagePolicy === NO_POLICY ? inode : changed(inode, { storagePolicy } as Partial<Row>);
}
