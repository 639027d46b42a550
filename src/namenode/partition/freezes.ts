import { finishesWithin } from '../../cluster/patience.js';
import { exception } from '../../protocol/exceptions.js';
import { ScopeSet, type Scope } from './scopes.js';

export interface FreezeSteps {
  /** Resolves once the calls that can run, or are loading rows, have ended. */
  finishCalls(): Promise<void>;
  flush(): Promise<void>;
  /** Resolves once the transaction has committed, or never can. */
  abandon(transaction: number): Promise<void>;
  /** Brings the cache and the mount table up to date with what a transaction may have done. */
  catchUp(scopes: readonly Scope[]): Promise<void>;
  /** Gets the error of a step that can never succeed. */
  halt(error: unknown): void;
}

/** A coordinator that has not been heard from for this long is taken to have failed. */
export const FREEZE_TIMEOUT_MS = 2000;
const WATCH_INTERVAL_MS = 50;
/** Nobody queues behind a freeze that is older: its coordinator keeps other NameNodes frozen meanwhile. */
const LONG_FREEZE_MS = 500;
/** How long a freeze waits for a lull, in which a call that has been held again and again can run. */
const COURTESY_MS = 100;

class Freeze {
  readonly set: ScopeSet;
  readonly askedAt = performance.now();
  stage: 'queued' | 'flushing' | 'granted' | 'thawing' = 'queued';
  timer: NodeJS.Timeout | undefined;
  release!: () => void;
  readonly thawed = new Promise<void>((resolve) => (this.release = resolve));

  constructor(readonly scopes: readonly Scope[]) {
    this.set = new ScopeSet(scopes);
  }

  /** Throws if it has been thawed meanwhile. */
  advanceTo(stage: 'flushing' | 'granted'): void {
    if (this.stage === 'thawing') throw exception('Retriable', 'The freeze has been given up');
    this.stage = stage;
  }
}

/**
 * A participant's side of transactions. While scopes are frozen, the database has all their rows,
 * and no call here reads or changes them. Freezes that overlap take turns, in the order they came.
 */
export class Freezes {
  private readonly byTransaction = new Map<number, Freeze>();
  private readonly holding = new Set<Freeze>();
  private isLullWanted = false;

  constructor(private readonly steps: FreezeSteps) {}

  get areNone(): boolean {
    return this.holding.size === 0;
  }

  /** Queued ones included. */
  get count(): number {
    return this.byTransaction.size;
  }

  /** A promise for the thaw of some freeze whose scopes are in the way. */
  find(isInTheWay: (scopes: ScopeSet) => boolean): Promise<void> | undefined {
    for (const { set, thawed } of this.holding) if (isInTheWay(set)) return thawed;
    return undefined;
  }

  /** Says that a call has gone from waiting for one freeze to waiting for another. */
  askForLull(): void {
    this.isLullWanted = true;
  }

  /**
   * Returns those of the scopes that a long transaction has. If there are any, it freezes nothing.
   * `connection` is that of a coordinator in another process. One in this process cannot fail by
   * itself, and is waited for.
   */
  async freeze(
    transaction: number,
    scopes: readonly Scope[],
    connection?: { readonly isAbandoned: boolean },
  ): Promise<Scope[]> {
    if (this.byTransaction.has(transaction)) {
      throw exception('Retriable', `Transaction ${transaction} has a freeze already`);
    }
    const freeze = new Freeze(scopes);
    const earlier = [...this.byTransaction.values()].filter(({ set }) =>
      scopes.some((scope) => set.overlaps(scope)),
    );
    this.byTransaction.set(transaction, freeze);
    if (connection) {
      const deadline = freeze.askedAt + FREEZE_TIMEOUT_MS;
      freeze.timer = setInterval(() => {
        if (connection.isAbandoned || performance.now() > deadline)
          void this.end(transaction, 'unknown');
      }, WATCH_INTERVAL_MS).unref();
    }

    for (const { thawed, askedAt, set } of earlier) {
      if (await finishesWithin(askedAt + LONG_FREEZE_MS - performance.now(), thawed)) continue;
      await this.end(transaction, 'rolled back');
      return scopes.filter((scope) => set.overlaps(scope));
    }
    // Otherwise a run of transactions could keep calls on their paths from ever finishing.
    if (this.isLullWanted) {
      await finishesWithin(
        COURTESY_MS,
        Promise.all(Array.from(this.holding, ({ thawed }) => thawed)),
      );
    }
    await this.steps.finishCalls();
    freeze.advanceTo('flushing');
    this.holding.add(freeze);
    await this.steps.flush();
    freeze.advanceTo('granted');
    return [];
  }

  /** The coordinator says this only once the transaction can no longer commit. */
  thaw(transaction: number, mayHaveCommitted: boolean): Promise<void> {
    return this.end(transaction, mayHaveCommitted ? 'ended' : 'rolled back');
  }

  private async end(
    transaction: number,
    outcome: 'ended' | 'rolled back' | 'unknown',
  ): Promise<void> {
    const freeze = this.byTransaction.get(transaction);
    if (!freeze || freeze.stage === 'thawing') return;
    const mayHaveCommitted = freeze.stage === 'granted' && outcome !== 'rolled back';
    freeze.stage = 'thawing';
    clearInterval(freeze.timer);
    try {
      if (mayHaveCommitted && outcome === 'unknown') await this.steps.abandon(transaction);
      if (mayHaveCommitted) await this.steps.catchUp(freeze.scopes);
    } catch (error) {
      this.steps.halt(error);
      return;
    }
    this.byTransaction.delete(transaction);
    this.holding.delete(freeze);
    if (this.holding.size === 0) this.isLullWanted = false;
    freeze.release();
  }
}
