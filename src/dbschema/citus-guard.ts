/**
 * Gives transactions on Citus what they have on PostgreSQL. Citus commits on its coordinator first
 * and then on each worker, and has no snapshot across them. On PostgreSQL this does nothing.
 */
import type { CommitRule } from '../settings/settings.js';
import { readLayout, SHARD_PROBES } from './distribution.js';
import type { Sql, Transaction } from './session.js';

/**
 * A commit across servers writes to `pg_dist_transaction` before any of them has it, and keeps its
 * lock until all have. So under this lock none is half done, unless a failure has left it prepared on
 * a worker. A snapshot that begins here therefore shows the same transactions on every server, and
 * outlasts the savepoint. It is all one message, so that a client which stalls cannot keep the lock.
 */
const ALIGN_WORKERS = `
  SAVEPOINT aligning;
  LOCK pg_dist_transaction IN SHARE MODE;
  DO $$
    DECLARE prepared text[];
    BEGIN
      prepared := ARRAY (SELECT (pg_prepared_xact()).gid FROM ${SHARD_PROBES});
      IF prepared <> '{}' AND EXISTS (SELECT FROM pg_dist_transaction WHERE gid = ANY (prepared)) THEN
        RAISE transaction_resolution_unknown
          USING MESSAGE = 'a worker has yet to show a transaction that is committed';
      END IF;
    END $$;
  ROLLBACK TO aligning;
  RELEASE aligning`;

export class CitusGuard {
  private isKnown = false;
  private isDistributed = false;
  /** Each failure may have left a transaction prepared, and so may an earlier process. */
  private failures = 1;
  private failuresRecovered = 0;

  constructor(private readonly commitRule: CommitRule) {}

  get mayHaveWorkers(): boolean {
    return this.isDistributed || !this.isKnown;
  }

  noteFailure(): void {
    this.failures++;
  }

  /** Left to itself, Citus ends prepared transactions once a minute. Until then they keep their locks. */
  async beforeBegin(sql: Transaction): Promise<void> {
    if (!this.isKnown) await this.learnLayout(sql);
    const { failures } = this;
    if (!this.isDistributed || failures === this.failuresRecovered) return;
    await sql.query('SELECT recover_prepared_transactions()');
    this.failuresRecovered = Math.max(this.failuresRecovered, failures);
  }

  /** Throws unless the workers show all that the coordinator has committed. */
  async align(sql: Transaction): Promise<void> {
    if (this.isDistributed) await sql.script(ALIGN_WORKERS);
  }

  /**
   * If only one worker has been written to, Citus commits there in one phase, whatever then becomes
   * of the writes to the coordinator's own tables. After a COPY, even of nothing, it takes two.
   */
  async beforeCommit(sql: Transaction): Promise<void> {
    if (this.isDistributed) await sql.copy(`COPY ${SHARD_PROBES} FROM STDIN`, new Uint8Array());
  }

  private async learnLayout(sql: Sql): Promise<void> {
    const { hasSchema, isDistributed } = await readLayout(sql);
    if (isDistributed) await this.checkUsable(sql);
    if (!hasSchema) return;
    this.isDistributed = isDistributed;
    this.isKnown = true;
  }

  private async checkUsable(sql: Sql): Promise<void> {
    if (this.commitRule === 'standby' || this.commitRule === 'quorum') {
      throw new Error(
        `Banyan cannot hold the workers of Citus to banyan.database.commit=${this.commitRule}. ` +
          'Leave the setting out, and set synchronous_standby_names on every server.',
      );
    }
    const [user] = await sql.query<{ name: string; isAllowed: boolean }>(
      `SELECT quote_ident(current_user) AS name,
              has_table_privilege('pg_dist_transaction', 'UPDATE') AND
              has_function_privilege('recover_prepared_transactions()', 'EXECUTE') AS "isAllowed"`,
    );
    const { name, isAllowed } = user!;
    if (isAllowed) return;
    throw new Error(
      `On Citus, a superuser must first run: GRANT UPDATE ON pg_dist_transaction TO ${name}; ` +
        `GRANT EXECUTE ON FUNCTION recover_prepared_transactions TO ${name}`,
    );
  }
}
