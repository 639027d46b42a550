/** Finds the cluster's one block manager among its members. */
import { foundInView, membersWith } from '../../cluster/coordination.js';
import type { ClusterView, Coordination, Member } from '../../cluster/coordination.js';
import type { Logger } from '../../logging/logger.js';
import { formatAddress, type Address } from '../../protocol/address.js';

const ANSWER_PATIENCE_MS = 3000;

function blockManagerIn(view: ClusterView): Member | undefined {
  return membersWith('blockmanager', view)[0];
}

/** Waits for one to join. The result gives the last address that was heard of. */
export async function followBlockManager(
  coordination: Coordination,
  logger: Logger,
): Promise<() => Address> {
  if (!blockManagerIn(coordination.view)) logger.info('Waiting for a block manager to join');
  let latest = await foundInView(coordination, blockManagerIn);
  return () => (latest = blockManagerIn(coordination.view) ?? latest).address;
}

async function answers(address: Address): Promise<boolean> {
  const { DatanodeProtocol } = await import('../../protocol/messages/datanode-protocol.js');
  const { RpcClient } = await import('../../protocol/rpc/client.js');
  const signal = AbortSignal.timeout(ANSWER_PATIENCE_MS);
  const protocol = DatanodeProtocol.name;
  try {
    const client = await RpcClient.connect({ address, protocol, user: 'banyan', signal });
    await client.call(DatanodeProtocol.methods.versionRequest, {}).finally(() => client.close());
    return true;
  } catch {
    return false;
  }
}

/** A killed one stays a member for a while, so only one that answers counts. */
export async function checkNoBlockManager(coordination: Coordination): Promise<void> {
  const other = blockManagerIn(coordination.view);
  if (!other || !(await answers(other.address))) return;
  throw new Error(
    `A cluster has one block manager, and process ${other.pid} is running as that at ` +
      formatAddress(other.address),
  );
}
