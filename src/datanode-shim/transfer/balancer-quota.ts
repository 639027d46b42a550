import type { Settings } from '../../settings/settings.js';
import { Throttle } from '../throttle.js';

/** What the Balancer's moves may take of this node, coming and going together. */
export class BalancerQuota {
  readonly throttle: Throttle;
  private readonly maxMoves: number;
  private moves = 0;

  constructor(settings: Settings, signal: AbortSignal) {
    this.throttle = new Throttle(settings.balancerBytesPerSecond, signal);
    this.maxMoves = settings.maxBalancerMoves;
  }

  /** A move beyond the limit is refused at once, so that the Balancer tries another node. */
  async admit(move: () => Promise<void>): Promise<void> {
    if (this.moves >= this.maxMoves) {
      throw new Error(`This DataNode is at its limit of ${this.maxMoves} concurrent moves`);
    }
    this.moves++;
    try {
      await move();
    } finally {
      this.moves--;
    }
  }
}
