/** What the admin API's routes answer. Scripts rely on these names: add to them, never change them. */

export const STATUS_ROUTE = '/api/v1/status';

export type Role = 'supervisor' | 'database' | 'blockmanager' | 'datanode' | 'namenode' | 'proxy';

export type ProcessState = 'starting' | 'running' | 'unresponsive' | 'down' | 'stopping';

/** Flat counters and gauges. */
export type Stats = object;

export interface ProcessStatus {
  readonly role: Role;
  readonly id: string;
  /** Null while it is down. */
  readonly pid: number | null;
  /** `host:port`. Null until it has first served. */
  readonly address: string | null;
  readonly state: ProcessState;
  readonly restarts: number;
  /** From a NameNode that answers in time. */
  readonly stats?: Stats;
}

export interface ClusterStatus {
  readonly version: string;
  /** The `hdfs://` address for clients. Null until the cluster has first served. */
  readonly fileSystem: string | null;
  readonly processes: readonly ProcessStatus[];
}
