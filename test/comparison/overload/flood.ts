import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Measurement } from '../../../src/bench/tally.js';
import type { Server } from '../../../src/bench/workspace.js';

export interface FloodOptions {
  readonly server: Server;
  /** Half of them read, and half write. */
  readonly connections: number;
  readonly inFlight: number;
}

export interface FloodResult {
  readonly reads: Measurement;
  readonly writes: Measurement;
}

/** One user that keeps as many calls in flight as it is told to. */
export class Flood {
  private readonly thread: Worker;

  constructor(options: FloodOptions) {
    this.thread = new Worker(new URL('flood-thread.js', import.meta.url), { workerData: options });
  }

  /** Resolves once it has made the files that it will read. */
  async prepared(): Promise<void> {
    await once(this.thread, 'message');
  }

  /** Floods until `meanwhile` has ended, and then waits for the calls in flight. */
  async during<T>(meanwhile: () => Promise<T>): Promise<[FloodResult, T]> {
    const ended = once(this.thread, 'message').then(([result]) => result as FloodResult);
    this.thread.postMessage('start');
    return Promise.all([ended, meanwhile().finally(() => this.thread.postMessage('stop'))]);
  }

  async close(): Promise<void> {
    await this.thread.terminate();
  }
}
