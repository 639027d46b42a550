/** Finds the blocks of a file, and how far they can be read. */
import { ClientDatanodeProtocol } from '../../protocol/messages/client-datanode-protocol.js';
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import { RpcClient } from '../../protocol/rpc/client.js';
import { throwIfAborted } from '../abort.js';
import { codeOf, exceptionName, Failure, reasonOf } from '../failures.js';
import { unlessDirectory } from '../tree/lookups.js';
import { linkOf, type Datanode } from './suspects.js';
import { nameOf, type Block, type Transfer } from './transfer.js';

/** The part of a file that lies in one block. Its offsets count from the start of the block. */
export interface Extent {
  readonly block: Block;
  readonly start: number;
  readonly end: number;
}

/** The extents of the bytes from `start` up to `end`, or up to the end of the file. */
export async function locate(
  transfer: Transfer,
  path: string,
  start: number,
  end: number,
): Promise<Extent[]> {
  const { blocks, unfinished, finishedLength } = await askNameNode(transfer, path, start, end);
  const extents: Extent[] = [];
  let position = start;
  const take = (block: Block, length: number) => {
    const until = Math.min(end, block.offset + length);
    if (position < block.offset || position >= until) return;
    extents.push({ block, start: position - block.offset, end: until - block.offset });
    position = until;
  };
  for (const block of blocks) take(block, block.b.numBytes ?? 0);
  if (position < Math.min(end, finishedLength)) {
    throw new Failure('EIO', `the server names no block for offset ${position}`);
  }
  if (unfinished && end > unfinished.offset)
    take(unfinished, await visibleLength(transfer, unfinished));
  return extents;
}

export async function blocksOfClosedFile(transfer: Transfer, path: string): Promise<Block[]> {
  const { blocks, isOpen } = await askNameNode(transfer, path, 0, Infinity);
  if (isOpen) throw new Failure('EBUSY', 'the file is being written');
  return blocks;
}

/** The block's present replicas and token. Going by its id keeps a newer file's bytes out. */
export async function locateAgain(transfer: Transfer, path: string, block: Block): Promise<Block> {
  const stale = (cause?: unknown) =>
    new Failure('ESTALE', 'the file was moved, replaced or deleted while it was being read', cause);
  const { blocks, unfinished } = await askNameNode(
    transfer,
    path,
    block.offset,
    block.offset + 1,
  ).catch((error: unknown) => {
    throw ['ENOENT', 'EISDIR'].includes(codeOf(error)) ? stale(error) : error;
  });
  const found = [...blocks, unfinished].find((other) => other?.b.blockId === block.b.blockId);
  if (!found) throw stale();
  return found;
}

async function askNameNode({ caller }: Transfer, src: string, offset: number, end: number) {
  const request = { src, offset, length: Math.min(end, Number.MAX_SAFE_INTEGER) - offset };
  const { locations } = await caller
    .call(ClientProtocol.methods.getBlockLocations, request)
    .catch(async (error: unknown) => {
      throw await unlessDirectory(caller, src, error);
    });
  if (!locations) throw new Failure('EIO', 'the server gave no locations');
  if (locations.fileEncryptionInfo)
    throw new Failure('ENOTSUP', 'the SDK cannot read an encrypted file');
  if (locations.ecPolicy) throw new Failure('ENOTSUP', 'the SDK cannot read an erasure-coded file');
  const unfinished = locations.isLastBlockComplete ? undefined : locations.lastBlock;
  const blocks = locations.blocks.filter(({ b }) => b.blockId !== unfinished?.b.blockId);
  const finishedLength = unfinished?.offset ?? locations.fileLength;
  return { blocks, unfinished, finishedLength, isOpen: locations.underConstruction };
}

/** Only the DataNodes know how much of an unfinished block its whole pipeline has. */
async function visibleLength(transfer: Transfer, block: Block): Promise<number> {
  const problems: string[] = [];
  for (const node of transfer.session.unreliableSources.bestFirst(block.locs)) {
    try {
      const length = await askDataNode(transfer, node, block);
      if (length >= 0) return length;
      problems.push(`${linkOf(node)}: its replica awaits recovery`);
    } catch (error) {
      throwIfAborted(transfer.signal);
      if (exceptionName(error) !== 'ReplicaNotFoundException')
        problems.push(`${linkOf(node)}: ${reasonOf(error)}`);
    }
  }
  // No DataNode has heard of it, so its writer has yet to set up the pipeline.
  if (problems.length === 0 && !block.b.numBytes) return 0;
  const cause = problems.join('; ') || 'no DataNode has it';
  throw new Failure('EIO', `the length of the unfinished ${nameOf(block)} is unknown (${cause})`);
}

async function askDataNode(
  { session, signal, timeouts }: Transfer,
  { id }: Datanode,
  { b }: Block,
): Promise<number> {
  const client = await RpcClient.connect({
    address: { host: id.ipAddr, port: id.ipcPort },
    protocol: ClientDatanodeProtocol.name,
    user: session.settings.user,
    timeoutMs: timeouts.readMs,
    signal,
  });
  try {
    return (await client.call(ClientDatanodeProtocol.methods.getReplicaVisibleLength, { block: b }))
      .length;
  } finally {
    client.close();
  }
}
