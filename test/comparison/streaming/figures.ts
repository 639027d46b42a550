import { formatCount, formatTable } from '../../../src/bench/report-text.js';
import { median } from '../summary.js';

/** Mebibytes a second, for each round. */
export interface Rates {
  readonly name: string;
  readonly write: number[];
  readonly read: number[];
}

const GOAL = 0.8;

/** The goal is set against `equal`, which gives the same durability as the shim. */
export function formatRates(shim: Rates, equal: Rates, laxer: Rates): string {
  const rows = (['write', 'read'] as const).flatMap((direction) =>
    [shim, equal, laxer].map((rates) => {
      const values = rates[direction];
      const range = `${formatCount(Math.min(...values))}–${formatCount(Math.max(...values))}`;
      const row = [`${direction}: ${rates.name}`, formatCount(median(values)), range];
      if (rates === shim) return row;
      const ratio = median(shim[direction]) / median(values);
      const verdict = rates === equal ? [`≥ ${GOAL}`, ratio >= GOAL ? 'yes' : 'NO'] : [];
      return [...row, `${ratio.toFixed(2)}×`, ...verdict];
    }),
  );
  return formatTable([['STREAM', 'MEDIAN MiB/s', 'RANGE', 'SHIM TO IT', 'GOAL', 'MET'], ...rows]);
}
