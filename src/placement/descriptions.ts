/** DataNodes and their storages, as Hadoop's messages name them. */
import type { Duty, PublishedDatanode } from '../dbschema/published-datanodes.js';
import { StorageType, type AdminState, type DatanodeInfo } from '../protocol/messages/blocks.js';
import type { ValueOf } from '../protocol/schema.js';

const ADMIN_STATES: Record<Duty, ValueOf<typeof AdminState>> = {
  'in-service': 'NORMAL',
  decommissioning: 'DECOMMISSION_INPROGRESS',
  decommissioned: 'DECOMMISSIONED',
  'entering-maintenance': 'ENTERING_MAINTENANCE',
  'in-maintenance': 'IN_MAINTENANCE',
};

export function infoOf(node: Omit<PublishedDatanode, 'storages'>): ValueOf<typeof DatanodeInfo> {
  const id = {
    ipAddr: node.ipAddress,
    hostName: node.hostName,
    datanodeUuid: node.uuid,
    xferPort: node.transferPort,
    infoPort: node.httpPort,
    ipcPort: node.ipcPort,
  };
  return { id, location: node.rack, adminState: ADMIN_STATES[node.duty] };
}

export function typeOf({ type }: { readonly type: string }): ValueOf<typeof StorageType> {
  return Object.hasOwn(StorageType.values, type) ? (type as ValueOf<typeof StorageType>) : 'DISK';
}
