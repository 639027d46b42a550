import { formatCount, formatTable } from '../../../src/bench/report-text.js';
import { median } from '../summary.js';

/** Mebibytes a second, for each round. */
export interface Rates {
  readonly name: string;
  readonly write: number[];
  readonly read: number[];
}

export interface Pair<T extends Rates = Rates> {
  readonly shim: T;
  readonly stock: T;
}

const GOAL = 0.8;

/** Compares like with like, and then each kind at its default: the shim syncs, and Hadoop does not. */
export function formatRates(syncing: Pair, notSyncing: Pair): string {
  const comparisons: [string, Pair][] = [
    ['both syncing', syncing],
    ['neither syncing', notSyncing],
    ['defaults', { shim: syncing.shim, stock: notSyncing.stock }],
  ];
  const rows = (['write', 'read'] as const).flatMap((direction) =>
    comparisons.map(([name, pair]) => {
      const [shim, stock] = [pair.shim[direction], pair.stock[direction]];
      const ratio = median(shim) / median(stock);
      const verdict = ratio >= GOAL ? 'yes' : 'NO';
      return [
        `${direction}: ${name}`,
        ...summarize(shim),
        ...summarize(stock),
        `${ratio.toFixed(2)}×`,
        verdict,
      ];
    }),
  );
  const heads = ['MEDIAN MiB/s', 'SHIM', 'RANGE', 'STOCK', 'RANGE', 'RATIO', `≥ ${GOAL}`];
  return formatTable([heads, ...rows]);
}

function summarize(values: number[]): string[] {
  const range = `${formatCount(Math.min(...values))}–${formatCount(Math.max(...values))}`;
  return [formatCount(median(values)), range];
}
