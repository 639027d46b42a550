/** Chooses the DataNodes that a block is written to, and replaces those that fail. */
import type { Block } from '../../dbschema/rows.js';
import { numbersOf, type Location } from '../../placement/directory.js';
import {
  inheritedPolicy,
  policyWithId,
  type StoragePolicy,
} from '../../placement/storage-policies.js';
import { chooseTargets } from '../../placement/targets.js';
import { exception } from '../../protocol/exceptions.js';
import type { Context } from './context.js';
import {
  checkLease,
  checkLength,
  checkPool,
  describeBlock,
  findWritten,
  lastBlockOf,
  nextStamp,
  setExtent,
  type NamedBlock,
  type OpenFile,
} from './open-files.js';
import type { Request } from './requests.js';

function policyOf({ path }: OpenFile): StoragePolicy {
  return policyWithId(inheritedPolicy(path.inodes));
}

export function choosePipeline(
  { datanodes, zone }: Context,
  open: OpenFile,
  { src, excludeNodes, favoredNodes, flags }: Request<'addBlock'>,
): number[] {
  const { replication, blockSize, lease } = open.file;
  const excluded = excludeNodes.map((node) => node.id.datanodeUuid);
  const request = {
    count: replication,
    holders: [],
    excluded,
    favoured: favoredNodes,
    writer: flags.length === 0 ? { address: lease!.address, zone } : undefined,
    bytes: blockSize,
    policy: policyOf(open),
    isRepair: false,
  };
  if (flags.includes('NO_LOCAL_WRITE')) {
    const local = datanodes.writableAt(lease!.address).map(({ uuid }) => uuid);
    const remote = chooseTargets(datanodes, { ...request, excluded: [...excluded, ...local] });
    if (remote.length === replication) return numbersOf(remote);
  }
  const targets = chooseTargets(datanodes, request);
  if (targets.length > 0) return numbersOf(targets);
  throw exception(
    'IO',
    `File ${src} could only be written to 0 of the 1 minReplication nodes. ` +
      `${datanodes.writable.length} DataNode(s) are in service, the writer excludes ` +
      `${excluded.length}, and no other has ${blockSize} bytes free for a block under the storage ` +
      `policy ${request.policy.name}.`,
  );
}

/** The survivors of a pipeline, and after them newcomers. Only `updatePipeline` stores them. */
export function getAdditionalDatanode(
  context: Context,
  request: Request<'getAdditionalDatanode'>,
): Block {
  const { datanodes } = context;
  const { blk, existings, excludes, existingStorageUuids } = request;
  checkPool(context, blk);
  const open = checkLease(context, findWritten(context, request), request.clientName);
  const block = checkBeingWritten(open.last, blk);
  const uuids = existings.map(({ id }) => id.datanodeUuid);
  const holders = findStorages(context, uuids, existingStorageUuids);
  const newcomers = chooseTargets(datanodes, {
    count: Math.min(request.numAdditionalNodes, open.file.replication),
    holders,
    excluded: excludes.map(({ id }) => id.datanodeUuid),
    bytes: open.file.blockSize,
    policy: policyOf(open),
    isRepair: true,
  });
  const storages = numbersOf([...holders, ...newcomers]);
  return { ...block, stamp: blk.generationStamp, length: blk.numBytes ?? 0, offset: -1, storages };
}

/** Issues a higher stamp. The block keeps its present one, since the Go client never uses it. */
export function updateBlockForPipeline(
  context: Context,
  { block, clientName }: Request<'updateBlockForPipeline'>,
): Block {
  const last = findWriter(context, block, clientName).last!;
  const issuedStamp = nextStamp(context, last);
  context.edit.block('update', { ...last, issuedStamp });
  return { ...last, stamp: issuedStamp, length: block.numBytes ?? 0, offset: -1, storages: [] };
}

export function updatePipeline(context: Context, request: Request<'updatePipeline'>): void {
  const { oldBlock, newBlock, newNodes, storageIDs } = request;
  const open = findWriter(context, oldBlock, request.clientName);
  const last = checkBeingWritten(open.last, newBlock);
  const stamp = newBlock.generationStamp;
  // Each attempt at a pipeline has a stamp of its own, so this one is a repeated call.
  if (stamp === last.stamp && stamp > oldBlock.generationStamp) return;
  if (stamp <= last.stamp || stamp > last.issuedStamp) {
    throw exception('IO', `${describeBlock(oldBlock)} has not been issued the new stamp ${stamp}`);
  }
  const uuids = newNodes.map(({ datanodeUuid }) => datanodeUuid);
  const storages = numbersOf(findStorages(context, uuids, storageIDs));
  const block = { ...last, stamp, length: checkLength(last, newBlock.numBytes ?? 0), storages };
  context.edit.block('update', block);
  setExtent(context, open, open.file, block);
}

function findStorages(
  { datanodes }: Context,
  uuids: readonly string[],
  storageIds: readonly string[],
): Location[] {
  if (uuids.length === 0 || new Set(uuids).size < uuids.length) {
    throw exception('HadoopIllegalArgument', 'A pipeline needs one DataNode or more, each once');
  }
  return uuids.map((uuid, index) => {
    const location = datanodes.find(uuid, storageIds[index]);
    if (!location) throw exception('IO', `The DataNode ${uuid} is not part of this cluster`);
    return location;
  });
}

function findWriter(context: Context, block: NamedBlock, holder: string): OpenFile {
  checkPool(context, block);
  const fileId = context.view.writerOf(block.blockId);
  const path = fileId === null ? null : context.view.find(fileId);
  checkBeingWritten(path && lastBlockOf(context, path.existingFile()), block);
  return checkLease(context, path!, holder);
}

function checkBeingWritten(last: Block | null, named: NamedBlock): Block {
  if (last?.id === named.blockId && last.state === 'writing') return last;
  throw exception('IO', `${describeBlock(named)} does not exist or is not being written`);
}
