import { compareNames, type Inode } from '../../dbschema/rows.js';
import type { Page } from '../operations/view.js';

/** Children in order from one source, which knows of no others up to `through`, or at all if null. */
export interface Run {
  readonly rows: readonly Inode[];
  readonly through: string | null;
}

/** The run of a source that was asked for `limit` rows and gave `rows`. */
export function runOf(rows: readonly Inode[], limit: number): Run {
  return { rows, through: rows.length < limit ? null : rows.at(-1)!.name };
}

/** Merges runs with distinct names, as far as all of them reach. */
export function mergePage(runs: readonly Run[], limit: number): Page {
  let next: string | null = null;
  for (const { through } of runs) {
    if (through !== null && (next === null || compareNames(through, next) < 0)) next = through;
  }
  const filled = runs.filter((run) => run.rows.length > 0);
  const rows = ([] as Inode[]).concat(...filled.map((run) => run.rows));
  if (filled.length > 1) rows.sort((left, right) => compareNames(left.name, right.name));
  while (next !== null && rows.length > 0 && compareNames(rows.at(-1)!.name, next) > 0) rows.pop();
  if (rows.length <= limit) return { rows, next };
  return { rows: rows.slice(0, limit), next: rows[limit - 1]!.name };
}
