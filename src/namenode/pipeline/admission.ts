import type { Pins } from '../cache/pins.js';
import { BATCH_BYTES } from '../flush/flush-records.js';
import type { Flusher } from '../flush/flusher.js';
import type { EditLog } from '../log/edit-log.js';

/** Changes wait while this much is still on its way to the log. */
const MAX_UNDURABLE_BYTES = 2 ** 20;
/** The rest of the cache stays free to serve reads. */
const PINNED_SHARE = 0.5;
/** A flush is started early once the backlog has used this much of either bound. */
const HURRY_SHARE = 0.25;
/** While the backlog is being drained, this much may join it for each batch that leaves. */
const DRAIN_ALLOWANCE_BYTES = BATCH_BYTES / 4;

/** The bounds on changes that have been made but not yet flushed. */
export class Admission {
  private readonly maxPinnedBytes: number;
  private drainers = 0;
  private drainCeiling = Infinity;

  constructor(
    private readonly log: EditLog,
    private readonly flusher: Flusher,
    private readonly pins: Pins,
    cacheBytes: number,
    private readonly maxBacklogBytes: number,
    private readonly onRoom: () => void,
  ) {
    this.maxPinnedBytes = cacheBytes * PINNED_SHARE;
  }

  get hasRoom(): boolean {
    const share = Math.max(
      this.pins.bytes / this.maxPinnedBytes,
      this.flusher.unflushedBytes / this.maxBacklogBytes,
    );
    if (share >= HURRY_SHARE) this.flusher.hurry();
    return share < 1 && this.log.undurableBytes < MAX_UNDURABLE_BYTES && this.keepsDraining;
  }

  /**
   * Resolves once every change so far is in the database and the backlog is short, so that a freeze
   * will be short too. Writers are slowed meanwhile, as they could otherwise outrun the flush for ever.
   */
  async drain(): Promise<void> {
    const { flusher, log } = this;
    this.drainers++;
    do await flusher.flushThrough(log.lastPosition);
    while (flusher.unflushedBytes > 2 * DRAIN_ALLOWANCE_BYTES);
    if (--this.drainers > 0) return;
    this.drainCeiling = Infinity;
    this.onRoom();
  }

  /** While the database is away, holding writers back would help nobody. */
  private get keepsDraining(): boolean {
    const { unflushedBytes, trouble } = this.flusher;
    if (this.drainers === 0) return true;
    const ceiling = trouble === undefined ? this.drainCeiling : Infinity;
    this.drainCeiling = Math.min(ceiling, unflushedBytes + DRAIN_ALLOWANCE_BYTES);
    return unflushedBytes < this.drainCeiling;
  }
}
