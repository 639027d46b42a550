import type { Address } from '../../protocol/address.js';
import type { Stats } from '../../proxy/admin-routes.js';

export interface SignOfLife {
  readonly stats?: Stats;
}

/** One run of a child process. */
export interface Launched {
  /** Undefined if it could not be run. */
  readonly pid: number | undefined;
  /** Resolves once it serves. Rejects, with the cause, if it ends first. */
  readonly ready: Promise<Address>;
  /** Resolves with how it ended, in words. */
  readonly ended: Promise<string>;
  /** Resolves promptly, with undefined if it has not answered. */
  probe?(): Promise<SignOfLife | undefined>;
  /** Ends it in good order, by force if it must, and waits for that. */
  stop(): Promise<void>;
}
