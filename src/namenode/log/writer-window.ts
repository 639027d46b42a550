/** What the event loop and the thread that writes the log share. */

/** A stretch of a segment file, in memory. The event loop fills it, and the thread follows. */
export interface WriterWindow {
  readonly path: string;
  /** Where in the file it begins. */
  readonly offset: number;
  readonly memory: SharedArrayBuffer;
  /** Shared too. It is indexed by the constants below. */
  readonly marks: Int32Array;
}

/** How many of the bytes are whole records, or ENDED once all are durable and no more will come. */
export const FILLED = 0;
/** How many of them the disk has. It lies apart, so that the two do not share a cache line. */
export const DURABLE = 16;
export const ENDED = -1;

/** The thread's word on a full disk, which it waits out. Any other failure ends it. */
export interface WriterNews {
  readonly fullDisk: string | undefined;
}
