/** All that a process needs to know to play a role. */
import type { BLOCK_MANAGER_ID } from '../../cluster/coordination.js';
import type { Address } from '../../protocol/address.js';
import type { Settings } from '../../settings/settings.js';

interface CommonPlan {
  /** Where it listens. Port 0 picks a free one. */
  readonly address: Address;
  /** Where others reach it, if not at the host that it listens on. */
  readonly advertisedHost?: string;
  readonly settings: Settings;
}

/** A database whose schema is up to date. */
interface WithDatabase {
  readonly databaseUrl: string;
  readonly clusterId: string;
}

export interface BlockManagerPlan extends CommonPlan, WithDatabase {
  readonly role: 'blockmanager';
  readonly id: typeof BLOCK_MANAGER_ID;
  /** Set by a supervisor, which knows that its last block manager is dead. */
  readonly seat?: string;
  readonly secret: string;
}

export interface DataNodePlan extends CommonPlan {
  readonly role: 'datanode';
  readonly id: string;
  readonly directory: string;
  /** Ports that it must have. Without them it prefers those of its last run, whatever `address` says. */
  readonly transferPort?: number;
  readonly ipcPort?: number;
}

export interface NameNodePlan extends CommonPlan, WithDatabase {
  readonly role: 'namenode';
  readonly id: string;
  readonly logDirectory: string;
  readonly cacheBytes: number;
  readonly superuser: string;
  readonly secret: string;
}

export interface ProxyPlan extends CommonPlan {
  readonly role: 'proxy';
  /** By default it is named after its address. */
  readonly id?: string;
  readonly secret: string;
  /** Of its WebHDFS and admin API. Under a supervisor it has none. */
  readonly httpPort?: number;
}

export type RolePlan = BlockManagerPlan | DataNodePlan | NameNodePlan | ProxyPlan;

/** Where others reach a port that the role listens on. */
export function advertised(plan: RolePlan, { port }: Address): Address {
  return { host: plan.advertisedHost ?? plan.address.host, port };
}
