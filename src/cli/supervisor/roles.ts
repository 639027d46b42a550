/** Starts a role in this process. Each loads only its own code. */
import { CoordinationHub } from '../../cluster/coordination-hub.js';
import type { Logger } from '../../logging/logger.js';
import type { Address } from '../../protocol/address.js';
import type { Stats } from '../../proxy/admin-routes.js';
import type { NameNodePlan, RolePlan } from './messages.js';

export interface RunningRole {
  readonly address: Address;
  /** Resolves if it has halted. */
  readonly failure?: Promise<Error>;
  stats?(): Stats;
  close(): Promise<void>;
}

async function startRoutedNameNode(plan: NameNodePlan, logger: Logger): Promise<RunningRole> {
  const { startNameNode } = await import('../../namenode/namenode.js');
  const { startRouter } = await import('../../proxy/router.js');
  const { id, address, secret, settings } = plan;
  const coordination = new CoordinationHub().connect();
  const nameNode = await startNameNode({ ...plan, coordination, logger });
  const local = nameNode.services;
  const router = await startRouter({ address, local, coordination, secret, settings, logger });
  coordination.announce({ role: 'namenode', id, address: router.address, pid: process.pid });
  return {
    address: router.address,
    failure: nameNode.failure,
    stats: () => nameNode.stats(),
    async close() {
      await router.close();
      await nameNode.close();
    },
  };
}

export async function startRole(plan: RolePlan, logger: Logger): Promise<RunningRole> {
  switch (plan.role) {
    case 'blockmanager': {
      const { startBlockManager } = await import('../../blockmanager/block-manager.js');
      return startBlockManager({ ...plan, logger });
    }
    case 'datanode': {
      const { startDataNode } = await import('../../datanode-shim/datanode.js');
      return startDataNode({ ...plan, host: plan.address.host, logger });
    }
    case 'namenode':
      return startRoutedNameNode(plan, logger);
  }
}
