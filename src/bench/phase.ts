/** One operation, run over all the files by all the connections. */
import { LoadConnection, NO_MORE, type ConnectionOptions, type Work } from './load-connection.js';
import type { Step } from './operations.js';
import { Tally, type Measurement } from './tally.js';

const PROGRESS_INTERVAL_MS = 500;

export interface Progress {
  /** From 0 to 1. */
  readonly fraction: number;
  readonly succeeded: number;
  readonly errors: number;
  readonly seconds: number;
}

export interface PhaseControls {
  /** Ends the phase early, once the calls in flight are answered. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

export interface PhaseOptions extends ConnectionOptions, PhaseControls {
  readonly connections: number;
  readonly files: number;
  /** After the last file, it starts again from the first until this much time has passed. */
  readonly repeatForMs: number;
}

export interface PhaseResult extends Measurement {
  /** False if it was interrupted, or lost a connection. */
  readonly finished: boolean;
}

class SharedWork implements Work {
  readonly tally = new Tally();
  readonly startedAt = performance.now();
  isStopped = false;
  private issued = 0;

  constructor(
    readonly steps: readonly Step[],
    private readonly files: number,
    private readonly repeatForMs: number,
  ) {}

  nextIndex(now: number): number {
    const isDone = this.issued >= this.files && now - this.startedAt >= this.repeatForMs;
    return isDone || this.isStopped ? NO_MORE : this.issued++ % this.files;
  }

  progress(): Progress {
    const { succeeded, errors } = this.tally;
    const elapsedMs = performance.now() - this.startedAt;
    const fraction = Math.min(1, (succeeded + errors) / this.files, elapsedMs / this.repeatForMs);
    return { fraction, succeeded, errors, seconds: elapsedMs / 1000 };
  }
}

export async function runPhase(
  steps: readonly Step[],
  options: PhaseOptions,
): Promise<PhaseResult> {
  const { signal, onProgress } = options;
  const work = new SharedWork(steps, options.files, options.repeatForMs);
  const stop = () => (work.isStopped = true);
  if (signal?.aborted) stop();
  signal?.addEventListener('abort', stop);
  const reporter = setInterval(() => onProgress?.(work.progress()), PROGRESS_INTERVAL_MS);
  try {
    const runConnection = async () => {
      const failure = await new LoadConnection(options, work).finished;
      if (failure) stop();
    };
    await Promise.all(Array.from({ length: options.connections }, runConnection));
    return { ...work.tally.measurement(work.progress().seconds), finished: !work.isStopped };
  } finally {
    clearInterval(reporter);
    signal?.removeEventListener('abort', stop);
  }
}
