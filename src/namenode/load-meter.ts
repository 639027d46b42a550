/** Tells where a NameNode's recent calls went, from an even sample of them. */
import { MAX_MOUNT_PATH_BYTES } from '../cluster/mount-changes.js';
import { LOAD_WINDOW_MS, type LoadReport } from '../cluster/rebalancing/load-tree.js';

/** Each period is sampled at a rate of its own, so that a burst does not blind the next. */
const PERIOD_MS = 5000;
const MAX_SAMPLES_PER_PERIOD = 512;

interface Sample {
  readonly at: number;
  readonly path: string;
  readonly missedCache: boolean;
  readonly zone: string | undefined;
}

class Period {
  samples: Sample[] = [];
  /** How many calls each sample stands for. */
  weight = 1;

  add(sample: Sample): void {
    const { samples } = this;
    if (samples.push(sample) < MAX_SAMPLES_PER_PERIOD) return;
    const eitherOfPair = (_: unknown, pair: number) => samples[2 * pair + randomBelow(2)]!;
    this.samples = Array.from({ length: samples.length / 2 }, eitherOfPair);
    this.weight *= 2;
  }

  /** It varies around the weight, or a client that takes paths in turn could hide all but one. */
  nextGap(): number {
    return this.weight === 1 ? 1 : this.weight / 2 + randomBelow(this.weight + 1);
  }
}

export class LoadMeter {
  private periods: Period[] = [];
  private current: Period | undefined;
  private callsUntilSample = 1;

  /** It is told of every call on a path that this NameNode has answered, so it must be cheap. */
  record(names: readonly string[], missedCache: boolean, zone?: string): void {
    if (--this.callsUntilSample > 0) return;
    const period = (this.current ??= this.beginPeriod());
    period.add({ at: performance.now(), path: mountablePrefix(names), missedCache, zone });
    this.callsUntilSample = period.nextGap();
  }

  /** Paths are not summed into their parents, so the report holds under any mount table. */
  report(): LoadReport {
    const since = performance.now() - LOAD_WINDOW_MS;
    const loads = new Map<string, LoadReport['subtrees'][number]>();
    for (const { samples, weight } of this.periods) {
      const perSecond = weight / (LOAD_WINDOW_MS / 1000);
      for (const { at, path, missedCache, zone } of samples) {
        if (at <= since) continue;
        const key = `${zone ?? ''} ${path}`;
        const load = loads.get(key) ?? { path, zone, callsPerSecond: 0, missesPerSecond: 0 };
        loads.set(key, load);
        load.callsPerSecond += perSecond;
        if (missedCache) load.missesPerSecond += perSecond;
      }
    }
    return { subtrees: [...loads.values()] };
  }

  private beginPeriod(): Period {
    const period = new Period();
    this.periods = [...this.periods.slice(-LOAD_WINDOW_MS / PERIOD_MS), period];
    setTimeout(() => {
      this.current = undefined;
      this.callsUntilSample = 1;
    }, PERIOD_MS).unref();
    return period;
  }
}

/** As much of a path as a mount could name, in a new string: a name may be a view of a long one. */
function mountablePrefix(names: readonly string[]): string {
  const kept = [''];
  let length = 0;
  for (const name of names) {
    length += 1 + name.length;
    if (length > MAX_MOUNT_PATH_BYTES) break;
    kept.push(name);
  }
  return kept.length === 1 ? '/' : kept.join('/');
}

function randomBelow(bound: number): number {
  return Math.floor(Math.random() * bound);
}
