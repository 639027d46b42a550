/** What the supervisor and a role's process tell each other. Passwords travel only this way. */
import type { Ensemble } from '../../cluster/zookeeper/ensemble.js';
import type { Address } from '../../protocol/address.js';
import type { Stats } from '../../proxy/admin-routes.js';
import type { RolePlan } from '../roles/plans.js';

export interface Launch {
  readonly plan: RolePlan & { readonly id: string };
  /** Without it, the process joins the supervisor's hub. */
  readonly zooKeeper: { readonly ensemble: Ensemble; readonly secret: string } | undefined;
}

export type Order =
  | { readonly type: 'start'; readonly launch: Launch }
  | { readonly type: 'probe' }
  | { readonly type: 'stop' };

export type Report =
  | { readonly type: 'ready'; readonly address: Address }
  | { readonly type: 'alive'; readonly stats?: Stats }
  | { readonly type: 'failed'; readonly cause: string };
