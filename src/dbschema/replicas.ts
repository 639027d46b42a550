/**
 * The replica table. A replica is `doomed` once its block has a tombstone, whichever of the two rows
 * came first. So that neither writer misses the other's uncommitted row, they take turns by a lock.
 */
import type { ReplicaColumns } from '../protocol/replica-columns.js';
import { queueReviews } from './block-reviews.js';
import { CopyRows } from './copy-rows.js';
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
export const HIGHEST_BLOCK_ID = 2n ** 63n - 1n;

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
    await holdOffDooming(sql);
    if (gone.length > 0) {
      await sql.query('DELETE FROM replicas WHERE storage = $1 AND block_id = ANY($2::bigint[])', [
        storage,
        gone,
      ]);
    }
    if (present.length > 0) await upsertReplicas(sql, storage, present);
    if (present.length > 0 && siblings.length > 0) {
      await takeOver(
        sql,
        storage,
        siblings,
        present.map(({ blockId }) => blockId),
      );
    }
    const changed = isSwept ? [] : present;
    await queueReviews(sql, [...gone, ...changed.map(({ blockId }) => blockId)]);
  });
}

/**
 * The quick way in for replicas that have no row yet, in the order of their ids. It asks for no
 * review: that is left to a sweep of the storage.
 */
export function addReplicas(
  database: Database,
  storage: number,
  replicas: ReplicaColumns,
): Promise<void> {
  const rows = new CopyRows('replicas', ['block_id', 'storage', 'stamp', 'length', 'finalized']);
  for (let index = 0; index < replicas.size; index++) {
    rows
      .begin()
      .bigint(replicas.idAt(index))
      .integer(storage)
      .bigint(replicas.stamps[index]!)
      .bigint(replicas.lengths[index]!)
      .boolean(replicas.finalized[index] === 1);
  }
  const copy = rows.finish();
  if (!copy) return Promise.resolve();
  return database.transaction(async (sql) => {
    await holdOffDooming(sql);
    await sql.copy(copy.statement, copy.data);
    const nearby = await sql.query(
      'SELECT block_id FROM block_tombstones WHERE block_id BETWEEN $1 AND $2 LIMIT 1',
      [replicas.idAt(0), replicas.idAt(replicas.size - 1)],
    );
    if (nearby.length > 0) await doomBuried(sql, storage, `{${replicas.ids.join()}}`);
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
  await doomBuried(sql, storage, ids);
}

/** A replica that moves between a node's disks is still as damaged, and as condemned, as it was. */
async function takeOver(
  sql: Sql,
  storage: number,
  siblings: readonly number[],
  ids: readonly bigint[],
): Promise<void> {
  const moved = await sql.query<{ id: string; stamp: number; corrupt: boolean; at: number | null }>(
    `DELETE FROM replicas WHERE block_id = ANY($1::bigint[]) AND storage = ANY($2)
     RETURNING block_id::text AS id, stamp, corrupt, condemned_at AS at`,
    [ids, siblings],
  );
  for (const { id, stamp, corrupt, at } of moved) {
    if (!corrupt && at === null) continue;
    await sql.query(
      `UPDATE replicas SET corrupt = corrupt OR $4, condemned_at = greatest(condemned_at, $5)
        WHERE block_id = $1 AND storage = $2 AND stamp = $3`,
      [id, storage, stamp, corrupt, at],
    );
  }
}

/** `ids` is the text of an array. */
async function doomBuried(sql: Sql, storage: number, ids: string): Promise<void> {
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

async function holdOffDooming(sql: Transaction): Promise<void> {
  await sql.query('SELECT pg_advisory_xact_lock_shared($1)', [DOOM_LOCK]);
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

/** The mark outlasts a report that breaks off, so the report that follows knows to ask for a sweep. */
export async function markUnreviewed(sql: Sql, storage: number, mark: boolean): Promise<void> {
  await sql.query('UPDATE storages SET has_unreviewed = $2 WHERE number = $1', [storage, mark]);
}

export async function hasUnreviewed(sql: Sql, storage: number): Promise<boolean> {
  const rows = await sql.query('SELECT number FROM storages WHERE number = $1 AND has_unreviewed', [
    storage,
  ]);
  return rows.length > 0;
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
