/** The list of DataNodes that the block manager publishes, as NameNodes read it. */
import type { Sql } from './database.js';

export interface PublishedStorage {
  readonly number: number;
  readonly storageId: string;
  readonly type: string;
  readonly failed: boolean;
  readonly capacity: number;
  readonly used: number;
  readonly remaining: number;
  readonly blockPoolUsed: number;
}

export type Duty =
  'in-service' | 'decommissioning' | 'decommissioned' | 'entering-maintenance' | 'in-maintenance';

export interface PublishedDatanode {
  readonly uuid: string;
  readonly ipAddress: string;
  readonly hostName: string;
  readonly transferPort: number;
  readonly httpPort: number;
  readonly ipcPort: number;
  readonly state: 'live' | 'stale' | 'dead';
  readonly duty: Duty;
  readonly rack: string;
  /** The streams that it is reading and writing. */
  readonly load: number;
  readonly storages: readonly PublishedStorage[];
}

export function readPublishedDatanodes(sql: Sql): Promise<PublishedDatanode[]> {
  return sql.query<PublishedDatanode>(`
    SELECT uuid, ip_address AS "ipAddress", host_name AS "hostName", state, duty, rack, load,
           transfer_port AS "transferPort", http_port AS "httpPort", ipc_port AS "ipcPort",
           (SELECT coalesce(json_agg(json_build_object(
                     'number', number, 'storageId', storage_id, 'type', type, 'failed', failed,
                     'capacity', capacity, 'used', used, 'remaining', remaining,
                     'blockPoolUsed', block_pool_used) ORDER BY number), '[]')
              FROM storages WHERE datanode_uuid = uuid) AS storages
      FROM datanodes ORDER BY uuid`);
}
