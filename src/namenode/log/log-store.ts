/** One group commit. Positions count from 1 without gaps, across restarts. */
export interface LogRecord {
  readonly position: number;
  readonly epoch: number;
  readonly payload: Buffer;
}

/** Where a stored log stops. */
export interface LogEnd {
  /** The position of its last whole record, even if that has since been trimmed. */
  readonly position: number;
  /** Whether the remains of one more record follow. That one was never acknowledged. */
  readonly torn: boolean;
  /** Of the last run that opened it for writing. */
  readonly epoch: number;
}

/** The log cannot give back everything that it acknowledged. */
export class LogDamageError extends Error {}

/** Keeps one NameNode's edit log. Appends may overlap, and become durable in their order. */
export interface LogStore {
  /** Where the log is, for messages. */
  readonly location: string;
  /** Why new changes should be refused for now, such as a full disk. */
  readonly obstacle: string | undefined;
  /** Once this has resolved, no earlier epoch can add a record. */
  fence(epoch: number): Promise<void>;
  /**
   * Passes each whole record after `position` to `visit`, in order. Returns undefined if there is
   * no log at all, and throws a `LogDamageError` for damage anywhere before the last record.
   */
  read(position: number, visit: (record: LogRecord) => Promise<void>): Promise<LogEnd | undefined>;
  /** Keeps what is stored for inspection, but no longer as part of the log. */
  setAside(): Promise<void>;
  /** Drops everything stored, which must have been flushed, and continues after `position`. */
  restartAfter(position: number, epoch: number): Promise<void>;
  /** Resolves once the record is durable. After a rejection nothing more may be appended. */
  append(record: LogRecord): Promise<void>;
  /** Lets go of records up to `position`. */
  trim(position: number): Promise<void>;
  close(): Promise<void>;
}
