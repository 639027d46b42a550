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
/** How many changes each user may make in the reserve, from one flush to the next. */
const RESERVED_CHANGES = 256;

/** The bounds on changes that have been made but not yet flushed. */
export class Admission {
  private readonly maxPinnedBytes: number;
  private drainers = 0;
  private drainCeiling = Infinity;
  /** By user, the changes that have drawn on the reserve since the flush up to `drawnSince`. */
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
  }

  get hasRoom(): boolean {
    return this.isBelow(1 - RESERVE_SHARE) && this.keepsDraining(0);
  }

  /** For when there is no room. Returns whether the user may make one change all the same. */
  drawOnReserve(user: string): boolean {
    if (!this.isBelow(1) || !this.keepsDraining(DRAIN_RESERVE_BYTES)) return false;
    if (this.drawnSince !== this.flusher.flushedPosition) this.drawn.clear();
    this.drawnSince = this.flusher.flushedPosition;
    const changes = (this.drawn.get(user) ?? 0) + 1;
    this.drawn.set(user, changes);
    return changes <= RESERVED_CHANGES;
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
