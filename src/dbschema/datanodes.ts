/** How the block manager writes the list that `published-datanodes.ts` reads. */
import type { Database, Sql } from './database.js';
import type { PublishedDatanode, PublishedStorage } from './published-datanodes.js';

export interface DatanodeRow extends Omit<PublishedDatanode, 'storages'> {
  readonly lastHeartbeatAt: number;
}

export interface Sweep {
  /** The block id to go on from. */
  readonly from: bigint;
}

export interface StorageRow extends Omit<PublishedStorage, 'number'> {
  readonly datanodeUuid: string;
  /** Absent until the database has given one. */
  readonly number: number | undefined;
  /** When a heartbeat last listed it as working, in milliseconds since 1970. */
  readonly heardAt: number;
  /** Present while the blocks of all its replicas are being reviewed. */
  readonly sweep: Sweep | undefined;
}

export type StorageNumber = Pick<StorageRow, 'datanodeUuid' | 'storageId'> & { number: number };

export function readLastHeartbeats(
  sql: Sql,
): Promise<Pick<DatanodeRow, 'uuid' | 'lastHeartbeatAt'>[]> {
  return sql.query('SELECT uuid, last_heartbeat_at AS "lastHeartbeatAt" FROM datanodes');
}

/** What only the block manager needs to know of a storage. */
export type StorageNotes = Pick<StorageRow, 'heardAt' | 'sweep'>;

/** By the numbers of their storages. */
export async function readStorageNotes(sql: Sql): Promise<Map<number, StorageNotes>> {
  const rows = await sql.query<{ number: number; heardAt: number; from: string | null }>(
    'SELECT number, heard_at AS "heardAt", sweep_from::text AS "from" FROM storages',
  );
  return new Map(
    rows.map(({ number, heardAt, from }) => [
      number,
      { heardAt, sweep: from === null ? undefined : { from: BigInt(from) } },
    ]),
  );
}

function jsonOf(storages: readonly StorageRow[]): string {
  return JSON.stringify(
    storages.map(({ sweep, ...row }) => ({ ...row, sweepFrom: sweep?.from.toString() })),
  );
}

/** Writes all the rows or none, and returns the numbers of the storages that had none. */
export function publishDatanodes(
  database: Database,
  datanodes: readonly DatanodeRow[],
  storages: readonly StorageRow[],
): Promise<StorageNumber[]> {
  return database.transaction(async (sql) => {
    await upsertDatanodes(sql, datanodes);
    // An upsert draws a number even when it updates, so known storages must not go through one.
    const unnumbered = storages.filter(({ number }) => number === undefined);
    const numbers = unnumbered.length > 0 ? await numberStorages(sql, unnumbered) : [];
    await updateStorages(sql, storages);
    return numbers;
  });
}

function upsertDatanodes(sql: Sql, datanodes: readonly DatanodeRow[]) {
  return sql.query(
    `INSERT INTO datanodes (uuid, ip_address, host_name, transfer_port, http_port, ipc_port,
                            state, duty, rack, load, last_heartbeat_at)
     SELECT * FROM json_to_recordset($1) AS node (
       uuid text, "ipAddress" text, "hostName" text, "transferPort" integer, "httpPort" integer,
       "ipcPort" integer, state text, duty text, rack text, load integer,
       "lastHeartbeatAt" bigint)
     ON CONFLICT (uuid) DO UPDATE
       SET ip_address = excluded.ip_address, host_name = excluded.host_name,
           transfer_port = excluded.transfer_port, http_port = excluded.http_port,
           ipc_port = excluded.ipc_port, state = excluded.state, duty = excluded.duty,
           rack = excluded.rack, load = excluded.load, last_heartbeat_at = excluded.last_heartbeat_at`,
    [JSON.stringify(datanodes)],
  );
}

function numberStorages(sql: Sql, storages: readonly StorageRow[]) {
  return sql.query<StorageNumber>(
    `INSERT INTO storages (datanode_uuid, storage_id, type)
     SELECT * FROM json_to_recordset($1) AS new ("datanodeUuid" text, "storageId" text, type text)
     ON CONFLICT (datanode_uuid, storage_id) DO UPDATE SET type = excluded.type
     RETURNING datanode_uuid AS "datanodeUuid", storage_id AS "storageId", number`,
    [jsonOf(storages)],
  );
}

function updateStorages(sql: Sql, storages: readonly StorageRow[]) {
  return sql.query(
    `UPDATE storages
        SET type = latest.type, failed = latest.failed, capacity = latest.capacity,
            used = latest.used, remaining = latest.remaining,
            block_pool_used = latest."blockPoolUsed", sweep_from = latest."sweepFrom",
            heard_at = latest."heardAt"
       FROM json_to_recordset($1) AS latest (
              "datanodeUuid" text, "storageId" text, type text, failed boolean, capacity bigint,
              used bigint, remaining bigint, "blockPoolUsed" bigint, "sweepFrom" bigint,
              "heardAt" bigint)
      WHERE datanode_uuid = latest."datanodeUuid" AND storage_id = latest."storageId"`,
    [jsonOf(storages)],
  );
}
