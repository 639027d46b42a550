/** The leases of processes. Each change is one statement, so a paused holder keeps no lock on its row. */
import type { Sql } from './database.js';

/** A stand-in holds a failed NameNode's lease while it replays its log. */
export type LeaseState = 'starting' | 'serving' | 'leaving' | 'standing-in';

export interface StoredLease {
  readonly name: string;
  readonly holder: string | null;
  readonly seat: string | null;
  readonly state: LeaseState;
  readonly renewals: number;
  readonly durationMs: number;
}

/** A NameNode whose log is in the database, so that another can take over from it. */
export interface NameNodeLease extends StoredLease {
  readonly namenode: string;
  readonly stoppedCleanly: boolean;
}

export interface Roll {
  readonly leases: readonly NameNodeLease[];
  readonly mountVersion: number;
  readonly setback: string | null;
}

const NAMENODE_PREFIX = 'NameNode ';
const COLUMNS = 'name, holder, seat, state, renewals, duration_ms AS "durationMs"';

export const BLOCK_MANAGER_LEASE = 'block manager';

export function leaseNameOf(namenode: string): string {
  return NAMENODE_PREFIX + namenode;
}

export async function readLease(sql: Sql, name: string): Promise<StoredLease | undefined> {
  const [lease] = await sql.query<StoredLease>(`SELECT ${COLUMNS} FROM leases WHERE name = $1`, [
    name,
  ]);
  return lease;
}

/** All that NameNodes watch, at one instant. */
export async function readRoll(sql: Sql): Promise<Roll> {
  const [roll] = await sql.query<Roll>(
    `SELECT mount_version AS "mountVersion", setback, coalesce((
       SELECT json_agg(lease ORDER BY namenode) FROM (
         SELECT ${COLUMNS}, id AS namenode, stopped_cleanly AS "stoppedCleanly"
           FROM namenodes JOIN leases ON name = '${NAMENODE_PREFIX}' || id
          WHERE log_store = 'database') AS lease), '[]') AS leases
       FROM cluster`,
  );
  return roll!;
}

/**
 * Returns the new count of renewals, or undefined if the count was no longer `lease.renewals`. It may
 * be repeated.
 */
export async function takeLease(sql: Sql, lease: StoredLease): Promise<number | undefined> {
  const { name, holder, seat, state, renewals, durationMs } = lease;
  const [taken] = await sql.query<{ renewals: number }>(
    `INSERT INTO leases (name, holder, seat, state, renewals, duration_ms)
     VALUES ($1, $2, $3, $4, $5::bigint + 1, $6)
         ON CONFLICT (name) DO UPDATE
        SET holder = $2, seat = $3, state = $4, renewals = leases.renewals + 1, duration_ms = $6
      WHERE leases.renewals = $5 OR leases.holder = $2
     RETURNING renewals`,
    [name, holder, seat, state, renewals, durationMs],
  );
  return taken?.renewals;
}

/** Returns the new count of renewals, or undefined if the lease is not this holder's. */
export async function renewLease(
  sql: Sql,
  name: string,
  holder: string,
  state: LeaseState,
): Promise<number | undefined> {
  const [renewed] = await sql.query<{ renewals: number }>(
    `UPDATE leases SET renewals = renewals + 1, state = $3
      WHERE name = $1 AND holder = $2 RETURNING renewals`,
    [name, holder, state],
  );
  return renewed?.renewals;
}

export async function releaseLease(sql: Sql, name: string, holder: string): Promise<void> {
  await sql.query(
    `UPDATE leases SET renewals = renewals + 1, holder = NULL, seat = NULL
      WHERE name = $1 AND holder = $2`,
    [name, holder],
  );
}

/** Tells the sessions whose names begin so to end, except for `own`. Returns how many there were. */
export async function endSessions(sql: Sql, prefix: string, own: string): Promise<number> {
  const [ended] = await sql.query<{ count: number }>(
    `SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity
      WHERE datname = current_database()
        AND starts_with(application_name, $1) AND application_name <> $2`,
    [prefix, own],
  );
  return ended!.count;
}
