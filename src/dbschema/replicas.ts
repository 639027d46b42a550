/**
 * The replica table. A replica is `doomed` once its block has a tombstone, whichever of the two rows
 * came first. So that neither writer misses the other's uncommitted row, they take turns by a lock.
 */
import { queueReviews } from './block-reviews.js';
import type { Database, Sql, Transaction } from './database.js';

export interface ReplicaRow {
  readonly blockId: bigint;
  readonly stamp: number;
  readonly length: number;
  readonly finalized: boolean;
}

/** No block appears twice. */
export interface ReplicaChanges {
  readonly present: readonly ReplicaRow[];
  readonly gone: readonly bigint[];
  /** The node's other storages, if a replica that is present here can no longer be there. */
  readonly siblings?: readonly number[];
  /** Set if the whole storage is going to be reviewed. */
  readonly isSwept?: boolean;
}

export interface DoomedReplica {
  readonly storage: number;
  readonly blockId: bigint;
  readonly stamp: number;
}

export const LOWEST_BLOCK_ID = -(2n ** 63n);

/** Any number that other applications are unlikely to lock: "doomed" in ASCII. */
const DOOM_LOCK = 0x646f6f6d6564;

/** Block ids are read as text, because a number would lose their high bits. */
type WithTextId<Row> = Omit<Row, 'blockId'> & { blockId: string };

export function changeReplicas(
  database: Database,
  storage: number,
  { present, gone, siblings = [], isSwept = false }: ReplicaChanges,
): Promise<void> {
  return database.transaction(async (sql) => {
    await sql.query('SELECT pg_advisory_xact_lock_shared($1)', [DOOM_LOCK]);
    if (gone.length > 0) {
      await sql.query('DELETE FROM replicas WHERE storage = $1 AND block_id = ANY($2::bigint[])', [
        storage,
        gone,
      ]);
    }
    if (present.length > 0) await upsertReplicas(sql, storage, present);
    if (present.length > 0 && siblings.length > 0) {
      await sql.query(
        'DELETE FROM replicas WHERE block_id = ANY($1::bigint[]) AND storage = ANY($2)',
        [present.map(({ blockId }) => blockId), siblings],
      );
    }
    const changed = isSwept ? [] : present;
    await queueReviews(sql, [...gone, ...changed.map(({ blockId }) => blockId)]);
  });
}

async function upsertReplicas(sql: Sql, storage: number, replicas: readonly ReplicaRow[]) {
  const column = (name: keyof ReplicaRow) => `{${replicas.map((row) => row[name]).join()}}`;
  const ids = column('blockId');
  await sql.query(
    `INSERT INTO replicas (storage, block_id, stamp, length, finalized)
     SELECT $1::integer, * FROM unnest($2::bigint[], $3::bigint[], $4::bigint[], $5::boolean[])
     ON CONFLICT (block_id, storage) DO UPDATE
       SET stamp = excluded.stamp, length = excluded.length, finalized = excluded.finalized,
           corrupt = replicas.corrupt AND replicas.stamp = excluded.stamp,
           condemned_at = CASE WHEN replicas.stamp = excluded.stamp THEN replicas.condemned_at END`,
    [storage, ids, column('stamp'), column('length'), column('finalized')],
  );
  const buried = await sql.query<{ id: string }>(
    'SELECT block_id::text AS id FROM block_tombstones WHERE block_id = ANY($1::bigint[])',
    [ids],
  );
  if (buried.length === 0) return;
  await sql.query(
    'UPDATE replicas SET doomed = true WHERE storage = $1 AND block_id = ANY($2::bigint[])',
    [storage, buried.map(({ id }) => id)],
  );
}

/** Waits for the changes of replicas that are under way, and holds off others until commit. */
export async function lockReplicas(sql: Transaction): Promise<void> {
  await sql.query('SELECT pg_advisory_xact_lock($1)', [DOOM_LOCK]);
}

/** For blocks that have tombstones. */
export async function doomReplicas(sql: Transaction, blockIds: readonly string[]): Promise<void> {
  await lockReplicas(sql);
  await sql.query('UPDATE replicas SET doomed = true WHERE block_id = ANY($1::bigint[])', [
    blockIds,
  ]);
}

/** A page of a storage's replicas, in the order of their ids, from `firstId` on. */
export async function readReplicas(
  sql: Sql,
  storage: number,
  firstId: bigint,
  limit: number,
): Promise<ReplicaRow[]> {
  const rows = await sql.query<WithTextId<ReplicaRow>>(
    `SELECT block_id::text AS "blockId", stamp, length, finalized FROM replicas
      WHERE storage = $1 AND block_id >= $2 ORDER BY block_id LIMIT $3`,
    [storage, firstId, limit],
  );
  return rows.map(({ blockId, stamp, length, finalized }) => ({
    blockId: BigInt(blockId),
    stamp,
    length,
    finalized,
  }));
}

/** A page of the replicas to delete. It goes by the tombstones themselves, not only by the mark. */
export async function readDoomedReplicas(
  sql: Sql,
  storages: readonly number[],
  after: DoomedReplica | undefined,
  limit: number,
): Promise<DoomedReplica[]> {
  const rows = await sql.query<WithTextId<DoomedReplica>>(
    `SELECT storage, block_id::text AS "blockId", stamp FROM replicas
      WHERE doomed AND storage = ANY($1::integer[]) AND (storage, block_id) > ($2, $3)
        AND EXISTS (SELECT FROM block_tombstones tombstone
                     WHERE tombstone.block_id = replicas.block_id)
      ORDER BY storage, block_id LIMIT $4`,
    [storages, after?.storage ?? 0, after?.blockId ?? 0n, limit],
  );
  return rows.map((row) => ({ ...row, blockId: BigInt(row.blockId) }));
}
