import { backOff } from '../../client/calls/backoff.js';
import { Failure, reasonOf } from '../../client/failures.js';
import { Session } from '../../client/session.js';
import type { Address } from '../../protocol/address.js';
import { exception } from '../../protocol/exceptions.js';
import type { Settings } from '../../settings/settings.js';

export const MAX_SESSIONS = 256;
const IDLE_MS = 60_000;

interface Entry {
  readonly opening: Promise<Session>;
  readonly ending: AbortController;
  borrowers: number;
  idleTimer?: NodeJS.Timeout;
}

/** Connections to the router. Hadoop RPC names its user once, so each user has one, for all requests. */
export class Sessions {
  /** The least recently borrowed first. */
  private readonly entries = new Map<string, Entry>();

  constructor(private readonly settings: Settings) {}

  async lend<T>(router: Address, user: string, work: (session: Session) => Promise<T>): Promise<T> {
    const entry = this.entries.get(user) ?? this.add(router, user);
    this.entries.delete(user);
    this.entries.set(user, entry);
    clearTimeout(entry.idleTimer);
    entry.borrowers++;
    try {
      return await work(await entry.opening);
    } finally {
      if (--entry.borrowers === 0) {
        entry.idleTimer = setTimeout(() => this.drop(user, entry), IDLE_MS).unref();
      }
    }
  }

  close(): void {
    for (const [user, entry] of this.entries) this.drop(user, entry);
  }

  private add(router: Address, user: string): Entry {
    if (this.entries.size >= MAX_SESSIONS) this.dropOldestIdle();
    const ending = new AbortController();
    const entry = { opening: this.open(router, user, ending.signal), ending, borrowers: 0 };
    entry.opening.catch(() => this.drop(user, entry));
    return entry;
  }

  private dropOldestIdle(): void {
    for (const [user, entry] of this.entries) {
      if (entry.borrowers > 0) continue;
      this.drop(user, entry);
      return;
    }
    throw exception('Retriable', `WebHDFS is serving ${MAX_SESSIONS} other users at this moment`);
  }

  private drop(user: string, entry: Entry): void {
    if (this.entries.get(user) === entry) this.entries.delete(user);
    clearTimeout(entry.idleTimer);
    entry.ending.abort();
    entry.opening.then(
      (session) => session.close(),
      () => undefined,
    );
  }

  /** Waits for a router that is being restarted, as the calls of an open session do. */
  private async open(address: Address, user: string, signal: AbortSignal): Promise<Session> {
    const { callTimeoutMs, transferReadTimeoutMs } = this.settings;
    const settings = {
      address,
      user,
      zone: this.settings.zone,
      routing: 'proxy',
      umask: 0,
      // The router has to be able to give up first, and to say why.
      callTimeoutMs: Math.min(2 * callTimeoutMs, 2 ** 31 - 1),
      transferTimeoutMs: transferReadTimeoutMs,
    } as const;
    const deadline = performance.now() + callTimeoutMs;
    for (let failures = 0; ; failures++) {
      try {
        return await Session.open(settings, signal);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        if (performance.now() >= deadline) throw exception('Retriable', reasonOf(error));
        await backOff(failures, signal);
      }
    }
  }
}
