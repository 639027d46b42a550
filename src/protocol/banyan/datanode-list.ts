/** The DataNodes as operators see them. Scripts rely on these names: add to them, never change them. */

export interface ListedDatanode {
  readonly uuid: string;
  /** Where it transfers data, as `host:port`. */
  readonly address: string;
  readonly hostName: string;
  readonly rack: string;
  readonly state: string;
  readonly duty: string;
  /** In bytes, of the storages that work. */
  readonly capacity: number;
  readonly used: number;
  readonly remaining: number;
  readonly failedStorages: number;
  /** In milliseconds since 1970. */
  readonly lastHeartbeatAt: number;
  /** Why it cannot leave service yet. Null unless it is on its way out. */
  readonly waitsFor: string | null;
}

export interface DatanodeList {
  readonly datanodes: readonly ListedDatanode[];
}
