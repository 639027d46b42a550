import type { Pins } from '../cache/pins.js';
import type { Flusher } from '../flush/flusher.js';
import type { EditLog } from '../log/edit-log.js';

/** Changes wait while this much is still on its way to the log. */
const MAX_UNDURABLE_BYTES = 2 ** 20;
/** The rest of the cache stays free to serve reads. */
const PINNED_SHARE = 0.5;
/** A flush is started early once the backlog has used this much of either bound. */
const HURRY_SHARE = 0.25;

/** The bounds on changes that have been made but not yet flushed. */
export class Admission {
  private readonly maxPinnedBytes: number;

  constructor(
    private readonly log: EditLog,
    private readonly flusher: Flusher,
    private readonly pins: Pins,
    cacheBytes: number,
    private readonly maxBacklogBytes: number,
  ) {
    this.maxPinnedBytes = cacheBytes * PINNED_SHARE;
  }

  get hasRoom(): boolean {
    const share = Math.max(
      this.pins.bytes / this.maxPinnedBytes,
      this.flusher.unflushedBytes / this.maxBacklogBytes,
    );
    if (share >= HURRY_SHARE) this.flusher.hurry();
    return share < 1 && this.log.undurableBytes < MAX_UNDURABLE_BYTES;
  }
}
