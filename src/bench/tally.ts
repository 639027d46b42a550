import { createHistogram } from 'node:perf_hooks';

export interface Latencies {
  readonly p50: number;
  readonly p90: number;
  readonly p99: number;
  readonly p999: number;
  readonly max: number;
}

export interface Measurement {
  /** Only these count towards the rate and the latencies. */
  readonly succeeded: number;
  readonly errors: number;
  readonly firstError: string | null;
  readonly seconds: number;
  readonly perSecond: number;
  readonly latencyMs: Latencies | null;
}

/** Counts outcomes, in constant memory. */
export class Tally {
  succeeded = 0;
  errors = 0;
  private firstError: string | null = null;
  private readonly microseconds = createHistogram();

  succeed(latencyMs: number): void {
    this.succeeded++;
    this.microseconds.record(Math.max(1, Math.round(latencyMs * 1000)));
  }

  /** `describe` is called only for the first failure. */
  fail(describe: () => string, count = 1): void {
    this.errors += count;
    this.firstError ??= describe();
  }

  measurement(seconds: number): Measurement {
    const { succeeded, errors, firstError } = this;
    const at = (percent: number) => this.microseconds.percentile(percent) / 1000;
    return {
      succeeded,
      errors,
      firstError,
      seconds,
      perSecond: succeeded === 0 ? 0 : succeeded / seconds,
      latencyMs:
        succeeded === 0
          ? null
          : { p50: at(50), p90: at(90), p99: at(99), p999: at(99.9), max: at(100) },
    };
  }
}
