/** Whole tables, out of the database for a backup and into it for a restore. */
import pg from 'pg';
import type { Sql, Transaction } from './database.js';
import { SHARD_PROBES } from './distribution.js';

export interface Table {
  readonly name: string;
  readonly columns: readonly string[];
}

/**
 * A backup has what the logs have flushed: the rest of one may rest on a transaction that came after
 * the snapshot. Leases are those of processes that a restore does not bring back. The probes
 * belong to one Citus.
 */
const LEFT_OUT = ['edit_log', 'edit_logs', 'leases', SHARD_PROBES];

/** Those that refer to others come last. */
export function readTables(sql: Sql): Promise<Table[]> {
  return sql.query<Table>(
    `SELECT relname AS name,
            ARRAY (SELECT attname::text FROM pg_attribute
                    WHERE attrelid = pg_class.oid AND attnum > 0 AND NOT attisdropped
                      AND attgenerated = ''
                    ORDER BY attnum) AS columns
       FROM pg_class WHERE relnamespace = to_regnamespace('banyan') AND relkind = 'r'
      ORDER BY EXISTS (SELECT FROM pg_constraint WHERE conrelid = pg_class.oid AND contype = 'f'),
               relname`,
  );
}

/** In the order in which to restore them. */
export async function readTablesToBackUp(sql: Sql): Promise<Table[]> {
  return (await readTables(sql)).filter(({ name }) => !LEFT_OUT.includes(name));
}

/** In milliseconds since 1970. */
export async function readTransactionStart(sql: Sql): Promise<number> {
  const [row] = await sql.query<{ at: number }>(
    'SELECT (extract(epoch FROM now()) * 1000)::bigint AS at',
  );
  return row!.at;
}

/** Makes the text of values the same on any server, and lifts the server's limits on time. */
export function prepareToCopy(sql: Transaction): Promise<void> {
  return sql.script(`
    SET LOCAL DateStyle = ISO;
    SET LOCAL enable_seqscan = on;
    SET LOCAL statement_timeout = 0;
    SET LOCAL idle_in_transaction_session_timeout = '10min'`);
}

const nameOf = ({ name }: Table) => `banyan.${pg.escapeIdentifier(name)}`;
const columnsOf = ({ columns }: Table) => columns.map(pg.escapeIdentifier).join(', ');

export function readLines(sql: Transaction, table: Table): AsyncIterable<Buffer> {
  return sql.copyOut(`COPY ${nameOf(table)} (${columnsOf(table)}) TO STDOUT (ENCODING 'UTF8')`);
}

/** For a table that a migration has given its first rows. */
export function emptyTable(sql: Transaction, table: Table): Promise<void> {
  return sql.script(`DELETE FROM ${nameOf(table)}`);
}

export function writeLines(sql: Transaction, table: Table, lines: Buffer): Promise<void> {
  return sql.copy(
    `COPY ${nameOf(table)} (${columnsOf(table)}) FROM STDIN (ENCODING 'UTF8')`,
    lines,
  );
}
