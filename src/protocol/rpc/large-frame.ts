import { FREE_FRAME_BYTES, type FrameBudget, type FrameClaim } from './frame-budget.js';

export interface LargeFrameOptions {
  readonly budget: FrameBudget;
  readonly user: string;
  readonly bytes: number;
  readonly stallTimeoutMs: number;
  /** How many bytes have come, or undefined while it is the server that is not reading. */
  received(): number | undefined;
  onRoom(): void;
  onStall(): void;
}

/** A frame's room in the budget, which it may keep only while it keeps coming. */
export class LargeFrame {
  private readonly claim: FrameClaim;
  private timer: NodeJS.Timeout | undefined;
  private received = 0;

  constructor(private readonly options: LargeFrameOptions) {
    this.claim = options.budget.claim(options.user, options.bytes, () => {
      this.timer = setInterval(() => this.checkProgress(), options.stallTimeoutMs).unref();
      options.onRoom();
    });
  }

  get hasRoom(): boolean {
    return this.claim.state === 'granted';
  }

  end(): void {
    clearInterval(this.timer);
    this.options.budget.release(this.claim);
  }

  private checkProgress(): void {
    const received = this.options.received();
    if (received === undefined) return;
    if (received < this.received + FREE_FRAME_BYTES) this.options.onStall();
    this.received = received;
  }
}
