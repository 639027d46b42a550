/** A run and its progress, for people to read. */
import type { BenchmarkReport, OperationResult } from './benchmark.js';
import type { Operation } from './operations.js';
import type { Progress } from './phase.js';

const HEADINGS = ['OPERATION', 'DONE', 'ERRORS', 'SECONDS', 'OPS/S'];
const LATENCY_HEADINGS = ['P50 MS', 'P90 MS', 'P99 MS', 'P99.9 MS', 'MAX MS'];

export function formatCount(count: number): string {
  return Math.round(count).toLocaleString('en-US');
}

/** The first columns are aligned left, and the others, being figures, right. */
export function formatTable(rows: readonly (readonly string[])[], textColumns = 1): string {
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  }
  const pad = (cell: string, column: number) =>
    column < textColumns ? cell.padEnd(widths[column]!) : cell.padStart(widths[column]!);
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}

function rowOf(result: OperationResult): string[] {
  const { p50, p90, p99, p999, max } = result.latencyMs ?? {};
  return [
    result.finished ? result.operation : `${result.operation} (cut short)`,
    formatCount(result.succeeded),
    formatCount(result.errors),
    result.seconds.toFixed(2),
    formatCount(result.perSecond),
    ...[p50, p90, p99, p999, max].map((latency) => latency?.toFixed(2) ?? '-'),
  ];
}

export function formatReport({ url, load, results, directory, removed }: BenchmarkReport): string {
  const title =
    `${url}: ${load.connections} connections × ${load.inFlight} calls, ` +
    `${formatCount(load.files)} files, ${formatCount(load.filesPerDirectory)} per directory, ` +
    `${load.nameLength}-byte names`;
  const table = formatTable([[...HEADINGS, ...LATENCY_HEADINGS], ...results.map(rowOf)]);
  return [title, table, ...(removed ? [] : [`The files are in ${directory}`])].join('\n\n');
}

export function formatProgress(operation: Operation, progress: Progress): string {
  const { fraction, succeeded, errors, seconds } = progress;
  const done = `${formatCount(succeeded)} done, ${formatCount(succeeded / seconds)} a second`;
  const failed = errors > 0 ? `, ${formatCount(errors)} failed` : '';
  return `${operation} ${Math.floor(fraction * 100)}%: ${done}${failed}`;
}
