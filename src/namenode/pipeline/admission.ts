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
/** The last part of every bound is kept for users who change little. */
const RESERVE_SHARE = 1 / 8;
const DRAIN_RESERVE_BYTES = DRAIN_ALLOWANCE_BYTES / 2;
/** How much of the smallest reserve each user may fill, from one flush to the next. */
const RATION_SHARE = 1 / 4;

/** The bounds on changes that have been made but not yet flushed. */
export class Admission {
  private readonly maxPinnedBytes: number;
  private readonly rationBytes: number;
  private drainers = 0;
  private drainCeiling = Infinity;
  /** By user, the bytes that have been drawn on the reserve since the flush up to `drawnSince`. */
  private readonly drawn = new Map<string, number>();
  private drawnSince = 0;

  constructor(
    private readonly log: EditLog,
    private readonly flusher: Flusher,
    private readonly pins: Pins,
    cacheBytes: number,
    private readonly maxBacklogBytes: number,
    private readonly onRoom: () => void,
  ) {
    this.maxPinnedBytes = cacheBytes * PINNED_SHARE;
    const smallestBound = Math.min(this.maxPinnedBytes, maxBacklogBytes, MAX_UNDURABLE_BYTES);
    this.rationBytes = RATION_SHARE * Math.min(RESERVE_SHARE * smallestBound, DRAIN_RESERVE_BYTES);
  }

  get hasRoom(): boolean {
    return this.isBelow(1 - RESERVE_SHARE) && this.keepsDraining(0);
  }

  /** For when there is no room. Returns whether the user may make one change all the same. */
  hasReserveFor(user: string): boolean {
    if (!this.isBelow(1) || !this.keepsDraining(DRAIN_RESERVE_BYTES)) return false;
    if (this.drawnSince !== this.flusher.flushedPosition) this.drawn.clear();
    this.drawnSince = this.flusher.flushedPosition;
    return (this.drawn.get(user) ?? 0) < this.rationBytes;
  }

  /** Charges the user what such a change has added to the log. */
  drawOnReserve(user: string, bytes: number): void {
    this.drawn.set(user, (this.drawn.get(user) ?? 0) + bytes);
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

  private isBelow(limit: number): boolean {
    const share = Math.max(
      this.pins.bytes / this.maxPinnedBytes,
      this.flusher.unflushedBytes / this.maxBacklogBytes,
    );
    if (share >= HURRY_SHARE) this.flusher.hurry();
    return share < limit && this.log.undurableBytes < limit * MAX_UNDURABLE_BYTES;
  }

  /** While the database is away, holding writers back would help nobody. */
  private keepsDraining(slackBytes: number): boolean {
    const { unflushedBytes, trouble } = this.flusher;
    if (this.drainers === 0) return true;
    const ceiling = trouble === undefined ? this.drainCeiling : Infinity;
    this.drainCeiling = Math.min(ceiling, unflushedBytes + DRAIN_ALLOWANCE_BYTES);
    return unflushedBytes < this.drainCeiling + slackBytes;
  }
}
