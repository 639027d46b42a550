/** Sets Banyan's results beside HDFS's. */
import type { Result } from './junit.js';

const QUOTED_LINES = 25;

export function describeResult({ suite, name, outcome, detail }: Result) {
  return `${suite} ${name}: ${outcome}\n${detail.split('\n', QUOTED_LINES).join('\n')}`;
}

/** The tests in which Banyan does worse than HDFS, or that it never reached. */
export function shortfalls(hdfs: Result[], banyan: Result[]): string[] {
  const onHdfs = new Map(hdfs.map((result) => [result.id, result.outcome]));
  const reached = new Set(banyan.map((result) => result.id));
  const isWorse = ({ id, outcome }: Result) =>
    outcome !== 'passed' && outcome !== onHdfs.get(id) && onHdfs.get(id) !== 'failed';
  const unreached = hdfs.filter(({ id, outcome }) => outcome === 'passed' && !reached.has(id));
  return [
    ...banyan.filter(isWorse).map(describeResult),
    ...unreached.map(({ suite, name }) => `${suite} ${name}: not run`),
  ];
}

function counts(results: Result[]) {
  const count = (outcome) => results.filter((result) => result.outcome === outcome).length;
  return [results.length, count('passed'), count('skipped'), count('failed')];
}

/** A row for each suite, and one for all. */
export function countsTable(title: string, hdfs: Result[], banyan: Result[]): string {
  const columns = ['run', 'passed', 'skipped', 'failed'];
  const side = (cells) => cells.map((cell) => String(cell).padStart(8)).join('');
  const line = (label, left, right) => `${label.padEnd(36)}${side(left)}  |${side(right)}`;
  const row = (label, isIncluded) =>
    line(label, counts(hdfs.filter(isIncluded)), counts(banyan.filter(isIncluded)));
  const suites = new Set([...hdfs, ...banyan].map(({ suite }) => suite));
  return [
    line(title, ['HDFS', '', '', ''], ['Banyan']),
    line('', columns, columns),
    ...[...suites].map((suite) => row(suite, (result) => result.suite === suite)),
    row('All', () => true),
  ].join('\n');
}
