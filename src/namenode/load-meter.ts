import type { PeerProtocol } from '../protocol/banyan/peer-protocol.js';
import { joinPath } from '../protocol/paths.js';
import type { ResponseOf } from '../protocol/schema.js';

type Report = ResponseOf<typeof PeerProtocol.methods.readLoad>;

/** Counts calls and cache misses by top-level directory, since the start. */
export class LoadMeter {
  private readonly counts = new Map<string, { calls: number; misses: number }>();
  private readonly startedAt = performance.now();

  /** It is told of every call on a path that this NameNode has answered, so it must be cheap. */
  record(names: readonly string[], missedCache: boolean): void {
    const top = names[0] ?? '';
    const count = this.counts.get(top) ?? { calls: 0, misses: 0 };
    if (this.counts.size < 1000) this.counts.set(top, count);
    count.calls++;
    if (missedCache) count.misses++;
  }

  report(): Report {
    const seconds = (performance.now() - this.startedAt) / 1000;
    const subtrees = Array.from(this.counts, ([top, { calls, misses }]) => ({
      path: joinPath([top]),
      callsPerSecond: calls / seconds,
      missesPerSecond: misses / seconds,
    }));
    return { subtrees };
  }
}
