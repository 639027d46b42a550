/** What the supervisor and a role's process tell each other. Passwords travel only this way. */
import type { Address } from '../../protocol/address.js';
import type { Stats } from '../../proxy/admin-routes.js';
import type { Settings } from '../../settings/settings.js';

interface CommonPlan {
  readonly id: string;
  /** After a restart, the address that it had before. */
  readonly address: Address;
  readonly settings: Settings;
}

export interface BlockManagerPlan extends CommonPlan {
  readonly role: 'blockmanager';
  readonly databaseUrl: string;
}

export interface DataNodePlan extends CommonPlan {
  readonly role: 'datanode';
  readonly directory: string;
  readonly blockManager: Address;
}

export interface NameNodePlan extends CommonPlan {
  readonly role: 'namenode';
  readonly databaseUrl: string;
  readonly logDirectory: string;
  readonly cacheBytes: number;
  readonly superuser: string;
  readonly secret: string;
}

export type RolePlan = BlockManagerPlan | DataNodePlan | NameNodePlan;

export type Order =
  | { readonly type: 'start'; readonly plan: RolePlan }
  | { readonly type: 'probe' }
  | { readonly type: 'stop' };

export type Report =
  | { readonly type: 'ready'; readonly address: Address }
  | { readonly type: 'alive'; readonly stats?: Stats }
  | { readonly type: 'failed'; readonly cause: string };
