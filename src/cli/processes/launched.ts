/** One run of a child process. */
export interface Launched {
  /** Undefined if it could not be run. */
  readonly pid: number | undefined;
  /** Resolves once it serves. Rejects, with the cause, if it ends first. */
  readonly ready: Promise<void>;
  /** Resolves with how it ended, in words. */
  readonly ended: Promise<string>;
  /** Ends it in good order, by force if it must, and waits for that. */
  stop(): Promise<void>;
}
