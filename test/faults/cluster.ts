/** What the suite needs of a cluster, however it is run. */
import type { Address } from '../../src/protocol/address.js';
import { formatAddress } from '../../src/protocol/address.js';
import type { AdminEndpoint } from '../../src/proxy/admin-client.js';
import type { Exit } from './exits.js';
import type { Relay } from './relay.js';
import type { Servers } from './servers.js';

export const NAMENODES = ['nn1', 'nn2', 'nn3'];
export const LOOPBACK = '127.0.0.1';

/** `inbound` carries what others send to a process, but for clients that call a NameNode directly. */
export type LinkName = 'database' | 'zookeeper' | 'inbound';

export interface ClusterSetup {
  readonly servers: Servers;
  readonly settings: Readonly<Record<string, string>>;
  /** What stands for `banyan`. */
  readonly program: readonly string[];
}

export interface ProcessRecord {
  readonly log: string;
  readonly exits: readonly Exit[];
}

export interface Cluster {
  start(): Promise<void>;
  /** These stay the same through restarts. */
  readonly proxies: readonly Address[];
  readonly namenodes: readonly Address[];
  readonly admin: AdminEndpoint;
  /** Waits until there is such a process. Whenever one ends, it is started again. */
  pidOf(id: string): Promise<number>;
  /** Puts off restarts, if it can, until the returned function is called. */
  keepDown(id: string): () => void;
  link(id: string, name: LinkName): Relay;
  /** What the processes have logged, and which have ended, since this was last called. */
  takeRecord(): ProcessRecord;
  close(): Promise<void>;
}

export function settingFlags({ settings }: ClusterSetup) {
  return Object.entries(settings).flatMap(([key, value]) => ['-D', `${key}=${value}`]);
}

export function through(relay: Relay, databaseUrl: string) {
  return databaseUrl.replace(
    `@${formatAddress(relay.target)}/`,
    `@${formatAddress(relay.address)}/`,
  );
}
