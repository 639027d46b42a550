import { FairQueue } from '../fairness/fair-queue.js';
import { SharedRoom } from '../fairness/shared-room.js';

/** A connection may have this much of a frame without asking. */
export const FREE_FRAME_BYTES = 64 * 1024;

export interface FrameClaim {
  readonly user: string;
  readonly bytes: number;
  readonly onGrant: () => void;
  state: 'waiting' | 'granted' | 'over';
}

/**
 * The memory for large frames that are still arriving. A frame gets room for all its bytes at once,
 * so frames that are half there cannot be waiting for each other.
 */
export class FrameBudget {
  private readonly room: SharedRoom;
  private readonly waiting = new FairQueue<FrameClaim>();

  constructor(bytes: number) {
    this.room = new SharedRoom(bytes);
  }

  /** `onGrant` may be called at once. A frame that is larger than the budget takes all of it. */
  claim(user: string, frameBytes: number, onGrant: () => void): FrameClaim {
    const bytes = Math.min(frameBytes, this.room.capacity);
    const claim: FrameClaim = { user, bytes, onGrant, state: 'waiting' };
    this.waiting.push(user, claim);
    this.grant();
    return claim;
  }

  /** Gives back the claim's room, or its place in the queue. */
  release(claim: FrameClaim): void {
    if (claim.state === 'granted') this.room.giveBack(claim.user, claim.bytes);
    claim.state = 'over';
    this.grant();
  }

  private grant(): void {
    const mayLeave = ({ user, bytes, state }: FrameClaim) =>
      state === 'over' || this.room.admits(user, bytes);
    for (let claim; (claim = this.waiting.shift(mayLeave));) {
      if (claim.state === 'over') continue;
      this.room.take(claim.user, claim.bytes);
      claim.state = 'granted';
      claim.onGrant();
    }
  }
}
