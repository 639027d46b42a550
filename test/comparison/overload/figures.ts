/** A run's results, for people to read. */
import { formatCount, formatTable } from '../../../src/bench/report-text.js';
import type { Measurement } from '../../../src/bench/tally.js';
import type { BystanderResult } from './bystander.js';
import type { FloodResult } from './flood.js';
import { GROWTH_GOAL, growthOf, INTERVALS, type Footprints } from './footprints.js';

export interface Outcome {
  readonly route: string;
  readonly alone: BystanderResult;
  readonly flooded: BystanderResult;
  readonly flood: FloodResult;
  readonly footprints: Footprints;
}

const GOAL_MS = 20;

function latencyRow(name: string, { succeeded, errors, latencyMs }: Measurement): string[] {
  const counts = [name, formatCount(succeeded), formatCount(errors)];
  if (!latencyMs) return counts;
  const { p50, p90, p99, p999, max } = latencyMs;
  const verdict = p99 < GOAL_MS && errors === 0 ? 'met' : 'MISSED';
  return [...counts, ...[p50, p90, p99, p999, max].map((ms) => ms.toFixed(1)), verdict];
}

export function formatGrowth(footprints: Footprints): string {
  const rows = Object.entries(footprints).map(([id, samples]) => {
    const { earlyBytes, lateBytes, share, isLevel } = growthOf(samples);
    const peaks = [earlyBytes, lateBytes].map((bytes) => formatCount(bytes / 2 ** 20));
    return [id, ...peaks, `${(100 * share).toFixed(1)}%`, isLevel ? 'met' : 'MISSED'];
  });
  const goal = `growth < ${100 * GROWTH_GOAL}%`;
  return formatTable([['Peak resident MiB', 'first half', 'second half', 'growth', goal], ...rows]);
}

export function formatOutcome(outcome: Outcome, floodTimeMs: number): string {
  const { route, alone, flooded, flood, footprints } = outcome;
  const percentiles = ['p50', 'p90', 'p99', 'p99.9', 'max'];
  const latencies = formatTable([
    ['The other user, in ms', 'calls', 'failed', ...percentiles, `p99 < ${GOAL_MS}`],
    latencyRow('Reads, alone', alone.reads),
    latencyRow('Writes, alone', alone.writes),
    latencyRow('Reads, in the flood', flooded.reads),
    latencyRow('Writes, in the flood', flooded.writes),
  ]);
  const times = Array.from({ length: INTERVALS + 1 }, (_, index) => index / INTERVALS);
  const memory = formatTable([
    ['Resident MiB, after', ...times.map((part) => `${Math.round((part * floodTimeMs) / 1000)} s`)],
    ...Object.entries(footprints).map(([id, samples]) => [
      id,
      ...samples.map((bytes) => formatCount(bytes / 2 ** 20)),
    ]),
  ]);
  const rates =
    `The flood got ${formatCount(flood.reads.perSecond)} reads and ` +
    `${formatCount(flood.writes.perSecond)} writes a second; ` +
    `${formatCount(flood.reads.errors + flood.writes.errors)} of its calls failed.`;
  return [`== ${route}`, latencies, memory, formatGrowth(footprints), rates].join('\n\n');
}
