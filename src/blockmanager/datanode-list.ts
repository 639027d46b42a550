import { formatAddress } from '../protocol/address.js';
import type { DatanodeList, ListedDatanode } from '../protocol/banyan/datanode-list.js';
import type { Datanode } from './nodes/datanode.js';
import type { Registry } from './nodes/registry.js';
import type { Departures } from './repair/departures.js';

/** As in HDFS, taking a dead node out of the host files takes it off the list. */
export function listDatanodes({ nodes, rules }: Registry, departures: Departures): DatanodeList {
  const admitted = [...nodes].filter(({ contact }) => rules.admits(contact));
  return { datanodes: admitted.map((node) => describe(node, departures.obstacleOf(node))) };
}

function describe(node: Datanode, waitsFor: string | null): ListedDatanode {
  const { uuid, contact, rack, state, duty, lastHeartbeatAt } = node;
  const working = [...node.storages.values()].filter(({ failed }) => !failed);
  const total = (figure: 'capacity' | 'used' | 'remaining') =>
    state === 'dead' ? 0 : working.reduce((sum, storage) => sum + storage[figure], 0);
  return {
    uuid,
    address: formatAddress({ host: contact.ipAddress, port: contact.transferPort }),
    hostName: contact.hostName,
    rack,
    state,
    duty,
    capacity: total('capacity'),
    used: total('used'),
    remaining: total('remaining'),
    failedStorages: node.storages.size - working.length,
    lastHeartbeatAt,
    waitsFor,
  };
}
