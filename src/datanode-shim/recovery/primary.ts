/** Leads the recovery of a block: asks its holders what they have, and brings them to one length. */
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { HadoopException } from '../../protocol/exceptions.js';
import type { DatanodeID } from '../../protocol/messages/blocks.js';
import type { CommitBlockSynchronizationRequest } from '../../protocol/messages/datanode-protocol.js';
import { InterDatanodeProtocol } from '../../protocol/messages/inter-datanode-protocol.js';
import { RpcClient } from '../../protocol/rpc/client.js';
import type { Method, ValueOf } from '../../protocol/schema.js';
import type { Settings } from '../../settings/settings.js';
import { userName } from '../block-manager-client.js';
import { describeBlock } from '../storage/replica.js';
import { agreedLength, type Holding } from './agreed-length.js';
import type { Recovery, ReplicaAnswer } from './replica-recovery.js';

type Node = ValueOf<typeof DatanodeID>;
export type RecoveryOutcome = ValueOf<typeof CommitBlockSynchronizationRequest>;

export interface PrimaryContext {
  readonly settings: Settings;
  readonly logger: Logger;
  readonly signal: AbortSignal;
}

interface Holder extends Holding {
  readonly node: Node;
}

const { initReplicaRecovery, updateReplicaUnderRecovery } = InterDatanodeProtocol.methods;

/** Returns what to commit. If it throws, the block manager will order another recovery. */
export async function leadRecovery(
  context: PrimaryContext,
  recovery: Recovery,
): Promise<RecoveryOutcome> {
  const { newGenStamp: recoveryId, truncateBlock } = recovery;
  const block = recovery.block.b;
  const nodes = recovery.block.locs.map(({ id }) => id);
  if (nodes.length === 0) throw new Error('The command names no holder');

  /** Returns nothing for a node that fails, unless a newer recovery has overtaken this one. */
  async function ask<Request, Response>(
    node: Node,
    method: Method<Request, Response>,
    request: Request,
  ) {
    try {
      return await call(context, node, method, request);
    } catch (error) {
      if (error instanceof HadoopException && error.is('RecoveryInProgress')) throw error;
      context.signal.throwIfAborted();
      context.logger.warn(
        `${node.ipAddr}:${node.xferPort} drops out of the recovery of ${describeBlock(block)}: ${describeError(error)}`,
      );
      return undefined;
    }
  }

  const answers = await Promise.all(
    nodes.map((node) => ask(node, initReplicaRecovery, { block: recovery })),
  );
  const holders = nodes
    .flatMap((node, index) => holderOf(node, answers[index]) ?? [])
    .filter(({ stamp }) => stamp >= block.generationStamp);
  const found = answers.filter((answer) => answer?.replicaFound).length;
  const newLength = agreedLength({
    holdings: holders,
    allAnswered: !answers.includes(undefined) && found === holders.length,
    recordedLength: block.numBytes ?? 0,
    truncateTo: truncateBlock && (truncateBlock.numBytes ?? 0),
  });

  const update = async ({ node, stamp, length }: Holder) => {
    const response = await ask(node, updateReplicaUnderRecovery, {
      block: { ...block, generationStamp: stamp, numBytes: length },
      recoveryId,
      newLength,
      newBlockId: truncateBlock?.blockId ?? block.blockId,
    });
    return response ? [{ node, storage: response.storageUuid ?? '' }] : [];
  };
  const longEnough = holders.filter(({ length }) => newLength > 0 && length >= newLength);
  const updated = (await Promise.all(longEnough.map(update))).flat();
  if (newLength > 0 && updated.length === 0) throw new Error('No replica could be updated');
  return {
    block,
    newGenStamp: recoveryId,
    newLength,
    closeFile: true,
    deleteBlock: newLength === 0,
    newTaragets: updated.map(({ node }) => node),
    newTargetStorages: updated.map(({ storage }) => storage),
  };
}

function holderOf(node: Node, answer: ReplicaAnswer | undefined): Holder | undefined {
  if (!answer?.replicaFound || !answer.block) return undefined;
  const { state, block } = answer;
  if (state !== 'FINALIZED' && state !== 'RBW' && state !== 'RWR') return undefined;
  return { node, state, stamp: block.genStamp, length: block.numBytes ?? 0 };
}

async function call<Request, Response>(
  { settings, signal }: PrimaryContext,
  node: Node,
  method: Method<Request, Response>,
  request: Request,
): Promise<Response> {
  const client = await RpcClient.connect({
    address: { host: node.ipAddr, port: node.ipcPort },
    protocol: InterDatanodeProtocol.name,
    user: userName(),
    timeoutMs: settings.transferReadTimeoutMs,
    signal,
  });
  try {
    return await client.call(method, request);
  } finally {
    client.close();
  }
}
