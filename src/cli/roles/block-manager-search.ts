/** Finds the block manager that is at work among its members. */
import { foundInView, membersWith } from '../../cluster/coordination.js';
import type { ClusterView, Coordination, Member } from '../../cluster/coordination.js';
import type { Logger } from '../../logging/logger.js';
import type { Address } from '../../protocol/address.js';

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
