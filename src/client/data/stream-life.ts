import { onAbort } from '../abort.js';
import { publicError } from '../failures.js';
import type { Session } from '../session.js';

interface Stream {
  readonly destroyed: boolean;
  destroy(error: Error): unknown;
}

/** Ties a stream to its signal and its session, and its work to the stream. */
export class StreamLife {
  private readonly ending = new AbortController();
  /** Aborted when the stream is destroyed. */
  readonly signal = this.ending.signal;
  private readonly watches: (() => void)[] = [];

  constructor(
    private readonly stream: Stream,
    private readonly path: string,
  ) {}

  watch(session: Session, signal: AbortSignal | undefined): void {
    this.watches.push(
      session.onClose((failure) => this.stream.destroy(this.errorOf(failure, 'close'))),
    );
    this.watches.push(onAbort(signal, (error) => this.stream.destroy(error)));
    if (this.signal.aborted) this.end();
  }

  /** Node holds back the destruction of a stream that is opening, and would report both errors. */
  open(step: Promise<void>, done: (error?: Error) => void): void {
    this.run('open', step, (error) => done(this.stream.destroyed ? undefined : error));
  }

  run(syscall: string, step: Promise<void>, done: (error?: Error) => void): void {
    step.then(
      () => done(),
      (error: unknown) => done(this.errorOf(error, syscall)),
    );
  }

  end(): void {
    this.ending.abort();
    for (const stopWatching of this.watches.splice(0)) stopWatching();
  }

  private errorOf(error: unknown, syscall: string): Error {
    return publicError(error, { syscall, path: this.path });
  }
}
