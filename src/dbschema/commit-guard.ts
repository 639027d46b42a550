/** Holds a pool to the operator's rule of where a write must be before it counts. */
import type { CommitRule } from '../settings/settings.js';
import type { DatabaseUrl } from './database-url.js';
import type { Sql } from './session.js';
import { DatabaseUnavailableError } from './unavailable.js';

/** For each rule, the values of `synchronous_commit` that are kept, and what replaces the others. */
const LEVELS: Record<CommitRule, { kept: string[]; otherwise: string }> = {
  server: { kept: ['local', 'remote_write', 'remote_apply'], otherwise: 'on' },
  local: { kept: [], otherwise: 'local' },
  standby: { kept: ['remote_apply'], otherwise: 'on' },
  quorum: { kept: ['remote_apply'], otherwise: 'on' },
};

/** How many standbys a value of `synchronous_standby_names` makes a commit wait for. */
export function standbysAwaited(names: string): number {
  if (names.trim() === '') return 0;
  return Number(/^\s*(?:(?:any|first)\s+)?(\d+)\s*\(/i.exec(names)?.[1] ?? 1);
}

export class CommitGuard {
  private readonly rule: CommitRule;
  private readonly standbysNeeded: number;

  constructor({ commitRule, servers }: DatabaseUrl) {
    this.rule = commitRule;
    // With the primary, these are a majority.
    const quorum = Math.floor(servers.length / 2);
    this.standbysNeeded = { server: 0, local: 0, standby: 1, quorum }[commitRule];
  }

  /** The session sets even a value that it keeps, so that a reload of the server cannot lower it. */
  async setUp(sql: Sql): Promise<void> {
    const { kept, otherwise } = LEVELS[this.rule];
    await sql.query(
      `SELECT set_config('synchronous_commit', CASE WHEN level = ANY($1) THEN level ELSE $2 END, false)
         FROM current_setting('synchronous_commit') AS level`,
      [kept, otherwise],
    );
  }

  /**
   * Throws unless a commit could be made as the rule demands, and returns whether it would wait for
   * standbys. A commit that waits keeps its connection even after its client has given up, so
   * retries that were let through would use up the server's.
   */
  async checkBefore(sql: Sql): Promise<boolean> {
    const [settings] = await sql.query<{ names: string; level: string }>(
      `SELECT current_setting('synchronous_standby_names') AS names,
              current_setting('synchronous_commit') AS level`,
    );
    const awaited = settings!.level === 'local' ? 0 : standbysAwaited(settings!.names);
    this.checkEnough(awaited);
    if (awaited === 0) return false;
    const [state] = await sql.query<{ connected: number; isStuck: boolean }>(
      `SELECT (SELECT count(*) FROM pg_stat_replication) AS connected,
              EXISTS (SELECT FROM pg_stat_activity
                       WHERE wait_event = 'SyncRep' AND query_start < now() - interval '1s'
                     ) AS "isStuck"`,
    );
    const { connected, isStuck } = state!;
    if (connected >= awaited && !isStuck) return true;
    const trouble = connected < awaited ? `${connected} connected` : 'too few answering';
    throw new DatabaseUnavailableError(
      `a commit needs ${standbys(awaited)}, and the primary has ${trouble}`,
    );
  }

  /** A reload that asks for fewer standbys lets waiting commits return, with no warning. */
  async checkAfter(sql: Sql): Promise<void> {
    if (this.standbysNeeded === 0) return;
    const [settings] = await sql.query<{ names: string }>(
      `SELECT current_setting('synchronous_standby_names') AS names`,
    );
    this.checkEnough(standbysAwaited(settings!.names));
  }

  /**
   * Waits until the standbys have all that the primary has shown so far. It shows commits that they
   * lack after a restart, and after a wait was cancelled. Only a commit that has written waits.
   */
  async awaitStandbys(sql: Sql): Promise<void> {
    await sql.query(`SELECT pg_logical_emit_message(true, 'banyan', '')`);
  }

  private checkEnough(awaited: number): void {
    if (awaited >= this.standbysNeeded) return;
    throw new DatabaseUnavailableError(
      `banyan.database.commit=${this.rule} needs ${standbys(this.standbysNeeded)}, and the ` +
        `primary's synchronous_standby_names waits for ${awaited}`,
    );
  }
}

function standbys(count: number): string {
  return count === 1 ? '1 standby' : `${count} standbys`;
}
