import { changed, type File } from '../../dbschema/rows.js';
import { exception, unsupported, type HadoopException } from '../../protocol/exceptions.js';
import { CreateFlag } from '../../protocol/messages/client-streams.js';
import { checkReplication } from './attributes.js';
import type { Context } from './context.js';
import { checkStoredName, invalidPath, RESERVED } from './names.js';
import { checkNewName, checkParentExists, checkRoom, makeParents } from './new-entries.js';
import { checkAccess, lookUpNew, MODE_BITS } from './permissions.js';
import type { Request } from './requests.js';
import type { ResolvedPath } from './resolved-path.js';

const { CREATE, OVERWRITE, LAZY_PERSIST } = CreateFlag.values;
/** Sixteen times this, with the most replicas, is still counted exactly. */
const MAX_BLOCK_SIZE = 2 ** 38;

export function create(context: Context, request: Request<'create'>): File | HadoopException {
  const { src, createFlag, clientName } = request;
  const path = lookUpNew(context, src);
  if (path.names[0] === RESERVED) throw invalidPath(src, 'it is reserved');
  checkAccess(context, path, path.ancestorDepth, 'WRITE');
  const existing = path.target;
  if (existing?.isDirectory) {
    throw exception('FileAlreadyExists', `${path.toString()} already exists as a directory`);
  }
  if (!existing) {
    if (!request.createParent) checkParentExists(path);
    if (!(createFlag & CREATE))
      throw exception('FileNotFound', `Can't overwrite non-existent ${src}`);
  } else if (createFlag & OVERWRITE) {
    checkAccess(context, path, path.depth, 'WRITE');
  }
  checkOptions(context, request);

  if (!existing) checkRoom(context, path);
  else if (createFlag & OVERWRITE) context.edit.destroy(path.parent!, existing);
  else return refuseExisting(context, path, existing, clientName);

  const parent = makeParents(context, path, path.inodes[path.ancestorDepth]!.mode);
  checkNewName(context, path, path.depth);
  const file: File = {
    isDirectory: false,
    parentId: parent.id,
    name: path.name,
    id: context.view.newInodeId(),
    mode: request.masked.perm & MODE_BITS,
    owner: context.user.name,
    group: parent.group,
    modifiedAt: context.now,
    accessedAt: context.now,
    length: 0,
    space: 0,
    replication: request.replication,
    blockSize: request.blockSize,
    blockCount: 0,
    lease: { holder: clientName, address: context.address },
  };
  context.edit.link(parent, file);
  context.leases.renew(clientName);
  return file;
}

function checkOptions(context: Context, request: Request<'create'>): void {
  const { blockSize, ecPolicyName, storagePolicy } = request;
  const least = Math.max(1, context.settings.minBlockSize);
  if (blockSize < least) {
    throw exception(
      'IO',
      `Specified block size ${blockSize} is less than configured minimum value ` +
        `dfs.namenode.fs-limits.min-block-size=${least}`,
    );
  }
  if (blockSize > MAX_BLOCK_SIZE) {
    throw exception(
      'IO',
      `Specified block size ${blockSize} is over the limit of ${MAX_BLOCK_SIZE}`,
    );
  }
  checkReplication(context, request.src, request.replication);
  checkStoredName('client name', request.clientName);
  if (ecPolicyName && ecPolicyName !== 'replication') throw unsupported('erasure coding');
  if ((storagePolicy && storagePolicy !== 'HOT') || request.createFlag & LAZY_PERSIST) {
    throw unsupported('storage policies');
  }
}

/** A file whose writer has gone quiet is closed on the way, as in HDFS, if its length is known. */
function refuseExisting(
  context: Context,
  path: ResolvedPath,
  file: File,
  clientName: string,
): HadoopException {
  const { address, leases, view } = context;
  const refuse = (reason: string) =>
    exception(
      'AlreadyBeingCreated',
      `Failed to CREATE_FILE ${path.toString()} for ${clientName} on ${address} because ${reason}`,
    );
  if (file.lease) {
    const { holder } = file.lease;
    if (holder === clientName) return refuse(`${holder} is already the current lease holder.`);
    const isWriting = file.blockCount > 0 && !view.block(file, file.blockCount - 1).committed;
    if (isWriting || !leases.hasLapsed(holder, context.now - file.modifiedAt)) {
      return refuse(`this file lease is currently owned by ${holder} on ${file.lease.address}`);
    }
    context.edit.update(changed(file, { lease: null, modifiedAt: context.now }));
  }
  return exception('FileAlreadyExists', `${path.toString()} for client ${address} already exists`);
}
