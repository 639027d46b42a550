import { createHash, randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Database, DatabaseUnavailableError, type Tenant } from '../../dbschema/database.js';
import { throughOutages } from '../../dbschema/outage.js';
import { endSessions, readLease, releaseLease } from '../../dbschema/process-leases.js';
import { renewLease, takeLease, type LeaseState } from '../../dbschema/process-leases.js';
import { SetbackError } from '../../dbschema/setback.js';
import type { Logger } from '../../logging/logger.js';
import { Hindrance } from '../hindrance.js';

export interface LeaseOptions {
  /** From `openLeasePool`. */
  readonly database: Database;
  readonly name: string;
  readonly durationMs: number;
  /** Something that no two living processes can have, such as a locked directory. */
  readonly seat?: string | undefined;
  readonly logger: Logger;
  readonly signal: AbortSignal;
}

const RENEWALS_PER_DURATION = 6;
/** The holder stops this much sooner than others may take over, in case its clock is slow. */
const CLOCK_MARGIN = 0.02;
const SHORTEST_TIMEOUT_MS = 3000;
const SESSION_POLL_MS = 5;
/** PostgreSQL cuts off the rest. */
const MAX_SESSION_NAME_LENGTH = 63;

/** Connections that nothing else can keep busy, and that give up in time to try another. */
export function openLeasePool(url: string, logger: Logger, durationMs: number): Database {
  const timeoutMs = Math.max(durationMs, SHORTEST_TIMEOUT_MS);
  return new Database(url, logger, { connections: 2, timeoutMs });
}

/**
 * The right to act under a name. It lasts for its duration from when a renewal was sent, and others
 * take it only once they have seen no renewal for as long. So no clocks are compared.
 */
export class Lease implements Tenant {
  readonly sessionName: string;
  /** Resolves if it can never be held again, because of a successor or a setback. */
  readonly lost: Promise<Error>;
  private readonly sessionPrefix: string;
  private readonly ending = new AbortController();
  private readonly signal = this.ending.signal;
  private renewals = 0;
  private endsAt = -Infinity;
  /** The monotonic clock stands still while a machine is suspended. */
  private endsAtByWallClock = -Infinity;
  private lastRenewal: Promise<unknown> = Promise.resolve();
  private reportLoss!: (error: Error) => void;

  private constructor(
    private readonly options: LeaseOptions,
    private state: LeaseState,
  ) {
    const { name } = options;
    this.sessionPrefix = `banyan ${createHash('sha256').update(name).digest('hex').slice(0, 12)} `;
    const fullName = `${this.sessionPrefix}${randomBytes(8).toString('hex')} ${name}`;
    this.sessionName = fullName.slice(0, MAX_SESSION_NAME_LENGTH);
    this.lost = new Promise((resolve) => (this.reportLoss = resolve));
    options.signal.addEventListener('abort', () => this.end(), { signal: this.signal });
  }

  /**
   * Takes a lease that was seen to be vacant with this count of renewals, and ends the database
   * sessions of all earlier holders. Returns undefined if it has been renewed or taken since.
   */
  static async take(
    options: LeaseOptions,
    renewals: number,
    state: LeaseState,
  ): Promise<Lease | undefined> {
    options.signal.throwIfAborted();
    const lease = new Lease(options, state);
    let isTaken = false;
    try {
      isTaken = await lease.begin(renewals);
      return isTaken ? lease : undefined;
    } finally {
      if (!isTaken) lease.end();
    }
  }

  get isHeld(): boolean {
    return performance.now() < this.endsAt && Date.now() < this.endsAtByWallClock;
  }

  /** Throws a `Hindrance` unless it is held. */
  check(): void {
    if (!this.isHeld) throw new Hindrance(`The ${this.options.name} cannot renew its lease`);
  }

  /** Resolves once the database has the new state, or has failed to take it. */
  async declare(state: LeaseState): Promise<void> {
    this.state = state;
    await this.renew();
  }

  /**
   * Follows a commit that is in no edit log with a renewal, or throws. A database that loses the
   * commit then loses the renewal too, and that is noticed.
   */
  async witness(): Promise<void> {
    if (!(await this.renew())) throw new DatabaseUnavailableError('the lease was not renewed');
  }

  onSilence(listener: () => void): void {
    this.options.database.onTimeout(listener, this.signal);
  }

  /** Spares a successor the wait, if the database is there. Nothing may rely on the lease after this. */
  async release(): Promise<void> {
    this.end();
    try {
      await releaseLease(this.options.database, this.options.name, this.sessionName);
    } catch (error) {
      if (!(error instanceof DatabaseUnavailableError)) throw error;
    }
  }

  private async begin(renewals: number): Promise<boolean> {
    const { database, name, durationMs, seat = null, logger } = this.options;
    const outage = { activity: `The lease of the ${name}`, logger, signal: this.signal };
    const wanted = {
      name,
      holder: this.sessionName,
      seat,
      state: this.state,
      renewals,
      durationMs,
    };
    if (!(await throughOutages(outage, () => this.extendBy(() => takeLease(database, wanted))))) {
      return false;
    }
    void this.keepRenewing();
    const endOthers = () => endSessions(database, this.sessionPrefix, this.sessionName);
    while ((await throughOutages(outage, endOthers)) > 0) {
      await sleep(SESSION_POLL_MS, undefined, { signal: this.signal });
    }
    return true;
  }

  private async keepRenewing(): Promise<void> {
    const { signal } = this;
    const intervalMs = this.options.durationMs / RENEWALS_PER_DURATION;
    while (await sleep(intervalMs, true, { signal }).catch(() => false)) await this.renew();
  }

  /** Renewals take turns, so that a count which does not rise is a setback. */
  private renew(): Promise<boolean> {
    const renewal = this.lastRenewal.then(async () => {
      if (this.signal.aborted) return false;
      try {
        await this.renewOnce();
        return true;
      } catch (error) {
        if (error instanceof DatabaseUnavailableError || this.ending.signal.aborted) return false;
        this.end();
        this.reportLoss(error as Error);
        return false;
      }
    });
    this.lastRenewal = renewal;
    return renewal;
  }

  private async renewOnce(): Promise<void> {
    const { database, name } = this.options;
    if (await this.extendBy(() => renewLease(database, name, this.sessionName, this.state))) return;
    this.checkHasRisen((await readLease(database, name))?.renewals ?? 0);
    throw new Error(`Another process has taken over the lease of the ${name}`);
  }

  private async extendBy(write: () => Promise<number | undefined>): Promise<boolean> {
    const [sentAt, sentAtByWallClock] = [performance.now(), Date.now()];
    const renewals = await write();
    if (renewals === undefined) return false;
    this.checkHasRisen(renewals);
    this.renewals = renewals;
    if (this.signal.aborted) return true;
    const lastsMs = this.options.durationMs * (1 - CLOCK_MARGIN);
    this.endsAt = sentAt + lastsMs;
    this.endsAtByWallClock = sentAtByWallClock + lastsMs;
    return true;
  }

  private checkHasRisen(renewals: number): void {
    if (renewals > this.renewals) return;
    const { name } = this.options;
    throw new SetbackError(`it has lost renewal ${this.renewals} of the lease of the ${name}`);
  }

  private end(): void {
    this.endsAt = -Infinity;
    this.ending.abort();
  }
}
