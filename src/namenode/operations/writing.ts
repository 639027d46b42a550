/** The calls by which the holder of a lease adds blocks to its file and closes it. */
import { changed, type Block, type Directory, type File } from '../../dbschema/rows.js';
import { exception } from '../../protocol/exceptions.js';
import type { ExtendedBlock } from '../../protocol/messages/blocks.js';
import type { ValueOf } from '../../protocol/schema.js';
import { choosePipeline } from '../datanodes/placement.js';
import type { Context } from './context.js';
import { lookUp } from './permissions.js';
import type { Request } from './requests.js';
import type { ResolvedPath } from './resolved-path.js';

type NamedBlock = ValueOf<typeof ExtendedBlock>;

/** DataNodes compare stamps only within one block, so each block counts from here, as in HDFS. */
const FIRST_STAMP = 1001;
/** DataNodes report lengths in 48 bits. */
const MAX_BLOCK_LENGTH = 2 ** 48 - 1;

interface OpenFile {
  readonly path: ResolvedPath;
  readonly parent: Directory;
  readonly file: File;
  readonly last: Block | null;
}

export function addBlock(context: Context, request: Request<'addBlock'>): Block {
  const { view, settings } = context;
  const { previous } = request;
  checkPool(context, previous);
  const open = checkLease(context, locate(context, request), request.clientName);
  const { file, last } = open;
  if (last && isRetriedAllocation(context, file, last, previous)) return last;
  if (!isSameBlock(last, previous)) throw notLastBlock(open, previous);
  if (file.blockCount >= settings.maxBlocksPerFile) {
    throw exception(
      'IO',
      'File has reached the limit on maximum number of blocks ' +
        `(dfs.namenode.fs-limits.max-blocks-per-file): ${settings.maxBlocksPerFile}`,
    );
  }

  const pipeline = choosePipeline(context.datanodes, {
    path: request.src,
    replication: file.replication,
    blockSize: file.blockSize,
    excluded: request.excludeNodes.map((node) => node.id.datanodeUuid),
    writer: request.flags.length === 0 ? file.lease!.address : undefined,
  });
  const block: Block = {
    fileId: file.id,
    ordinal: file.blockCount,
    id: view.newBlockId(),
    offset: commitLast(context, last, previous),
    length: 0,
    stamp: FIRST_STAMP,
    issuedStamp: FIRST_STAMP,
    committed: false,
    pipeline,
    reported: [],
  };
  context.edit.block('insert', block);
  setExtent(context, open, changed(file, { blockCount: file.blockCount + 1 }), block);
  return block;
}

/** Whether the client has missed the reply that gave it `last`. */
function isRetriedAllocation(
  { view }: Context,
  file: File,
  last: Block,
  previous: NamedBlock | undefined,
): boolean {
  if (last.committed || last.length > 0 || isSameBlock(last, previous)) return false;
  return isSameBlock(last.ordinal === 0 ? null : view.block(file, last.ordinal - 1), previous);
}

export function abandonBlock(context: Context, request: Request<'abandonBlock'>): void {
  checkPool(context, request.b);
  const open = checkLease(context, locate(context, request), request.holder);
  const { file, last } = open;
  // A repeated call finds its block gone. A finished block is data, and is never given up.
  if (last?.id !== request.b.blockId || last.committed) return;
  context.edit.block('delete', last);
  setExtent(context, open, changed(file, { blockCount: file.blockCount - 1 }), last.offset);
}

export function fsync(context: Context, request: Request<'fsync'>): void {
  const open = checkLease(context, locate(context, request), request.client);
  const { last } = open;
  const length = request.lastBlockLength ?? -1;
  if (!last || last.committed || length <= last.length) return;
  const longer = { ...last, length: checkLength(last, length) };
  context.edit.block('update', longer);
  setExtent(context, open, open.file, longer);
}

export function complete(context: Context, request: Request<'complete'>): boolean {
  checkPool(context, request.last);
  const path = locate(context, request);
  const { target } = path;
  const isClosed = target?.isDirectory === false && target.lease === null;
  if (isClosed && isSameBlock(lastBlockOf(context, target), request.last)) return true;

  const open = checkLease(context, path, request.clientName);
  const { file, last } = open;
  const needsNoCommit = request.last === undefined && (last?.committed ?? true);
  if (!needsNoCommit && !isSameBlock(last, request.last)) throw notLastBlock(open, request.last);
  const length = commitLast(context, last, request.last);
  setExtent(context, open, changed(file, { lease: null, modifiedAt: context.now }), length);
  return true;
}

/** Issues a higher stamp. The block keeps its present one, since the Go client never uses it. */
export function updateBlockForPipeline(
  context: Context,
  { block, clientName }: Request<'updateBlockForPipeline'>,
): Block {
  checkPool(context, block);
  const fileId = context.view.writerOf(block.blockId);
  const path = fileId === null ? null : context.view.find(fileId);
  const last = path && lastBlockOf(context, path.existingFile());
  if (last?.id !== block.blockId || last.committed) {
    throw exception('IO', `${describe(block)} does not exist or is not being written`);
  }
  checkLease(context, path!, clientName);
  const issuedStamp = last.issuedStamp + 1;
  context.edit.block('update', { ...last, issuedStamp });
  return { ...last, stamp: issuedStamp, length: block.numBytes ?? 0, offset: -1, pipeline: [] };
}

/** The id wins over the path, which a writer goes on sending after its file has been renamed. */
function locate(context: Context, { src, fileId }: { src: string; fileId?: number }): ResolvedPath {
  if (!fileId) return lookUp(context, src);
  const path = context.view.find(fileId, src);
  if (!path) throw exception('FileNotFound', `File does not exist: ${src} (inode ${fileId})`);
  return path;
}

function checkLease(context: Context, path: ResolvedPath, holder: string): OpenFile {
  const file = path.existing();
  const refuse = (reason: string) =>
    exception('LeaseExpired', `${reason}: ${path.toString()} (inode ${file.id})`);
  if (file.isDirectory) throw refuse('INode is not a regular file');
  if (!file.lease) throw refuse('File is not open for writing');
  if (file.lease.holder !== holder) {
    throw refuse(`Client (=${holder}) is not the lease owner (=${file.lease.holder})`);
  }
  return { path, parent: path.parent!, file, last: lastBlockOf(context, file) };
}

export function lastBlockOf({ view }: Context, file: File): Block | null {
  return file.blockCount === 0 ? null : view.block(file, file.blockCount - 1);
}

/** Fixes the last block at the length that its writer gives, and returns the file's length. */
function commitLast(context: Context, last: Block | null, given: NamedBlock | undefined): number {
  if (!last) return 0;
  if (last.committed) return last.offset + last.length;
  const length = checkLength(last, given?.numBytes ?? 0);
  context.edit.block('update', { ...last, length, committed: true });
  return last.offset + length;
}

function checkLength(block: Block, length: number): number {
  if (length >= block.length && length <= MAX_BLOCK_LENGTH) return length;
  throw exception('IO', `blk_${block.id} has ${block.length} bytes, and cannot have ${length}`);
}

/** Stores `file` as ending with an unfinished block, which counts as full, or at a length. */
function setExtent(context: Context, open: OpenFile, file: File, end: Block | number): void {
  const isFinished = typeof end === 'number';
  const length = isFinished ? end : end.offset + end.length;
  const reserved = isFinished ? end : Math.max(length, end.offset + file.blockSize);
  const space = reserved * file.replication;
  context.edit.resize(open.parent, open.file, changed(file, { length, space }));
}

function isSameBlock(block: Block | null, named: NamedBlock | undefined): boolean {
  if (!block || !named) return !block && !named;
  return block.id === named.blockId && block.stamp === named.generationStamp;
}

function checkPool({ datanodes }: Context, block: NamedBlock | undefined): void {
  if (!block || block.poolId === datanodes.blockPoolId) return;
  throw exception(
    'IO',
    `Unexpected BlockPoolId ${block.poolId} - expected ${datanodes.blockPoolId}`,
  );
}

function notLastBlock({ path, last }: OpenFile, named: NamedBlock | undefined): Error {
  const actual = last ? `blk_${last.id}_${last.stamp}` : 'no block';
  const claimed = named ? describe(named) : 'no block';
  return exception('IO', `${path.toString()} ends with ${actual}, but its writer names ${claimed}`);
}

function describe(block: NamedBlock): string {
  return `blk_${block.blockId}_${block.generationStamp}`;
}
