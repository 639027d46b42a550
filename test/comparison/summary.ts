/** The comparison's results, for people to read. */
import { isRead, OPERATIONS, type Operation } from '../../src/bench/operations.js';
import { formatCount, formatTable } from '../../src/bench/report-text.js';
import { formatSize } from '../../src/settings/units.js';
import type { Memory } from './memory.js';
import type { Turn } from './rounds.js';
import type { Throughput } from './throughput.js';

type Figure = 'perSecond' | 'perSecondUntilFlushed' | 'p99Ms';

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)]! + sorted[Math.ceil(middle)]!) / 2;
}

function figures(turns: readonly Turn[], operation: Operation, figure: Figure): number[] {
  return turns.filter((turn) => turn.operation === operation).map((turn) => turn[figure]);
}

function rateTable({ banyan, hdfs }: Throughput, operations: readonly Operation[], figure: Figure) {
  const withSpread = (rates: number[]) => [
    formatCount(median(rates)),
    `${formatCount(Math.min(...rates))} to ${formatCount(Math.max(...rates))}`,
  ];
  const rows = operations.map((operation) => {
    const ours = figures(banyan, operation, figure);
    const theirs = figures(hdfs, operation, 'perSecond');
    const ratio = median(ours) / median(theirs);
    return [operation, ...withSpread(ours), ...withSpread(theirs), `${ratio.toFixed(2)}×`];
  });
  return formatTable([['OPERATION', 'BANYAN', 'RANGE', 'HDFS', 'RANGE', 'RATIO'], ...rows]);
}

function latencyTable({ banyan, hdfs }: Throughput): string {
  const rows = OPERATIONS.map((operation) => [
    operation,
    ...[banyan, hdfs].map((turns) => median(figures(turns, operation, 'p99Ms')).toFixed(2)),
  ]);
  return formatTable([['OPERATION', 'BANYAN', 'HDFS'], ...rows]);
}

export function formatThroughput(throughput: Throughput): string {
  const trials = throughput.trials.map(
    ({ handlers, perSecond }) => `${handlers} handlers ${formatCount(perSecond)}/s`,
  );
  const writes = OPERATIONS.filter((operation) => !isRead(operation));
  const turns = [...throughput.banyan, ...throughput.hdfs];
  const disturbed = turns.filter(({ startedQuiet }) => !startedQuiet).length;
  return [
    `The rival is ${throughput.rival}. Mean rates in the trials: ${trials.join(', ')}.`,
    'Operations a second, median of the rounds:',
    rateTable(throughput, OPERATIONS, 'perSecond'),
    "The same, with Banyan's clock running until its database has every change:",
    rateTable(throughput, writes, 'perSecondUntilFlushed'),
    '99th percentile of latency in milliseconds, median of the rounds:',
    latencyTable(throughput),
    `${disturbed} of ${turns.length} turns began on a busy machine.`,
  ].join('\n\n');
}

export function formatMemory(memory: Memory): string {
  const { atStart, afterWarmUp, atEnd } = memory.residentBytes;
  return [
    `The NameNode's resident set: ${formatSize(atStart)} at the start, ` +
      `${formatSize(afterWarmUp)} after ${formatCount(memory.warmUpFiles)} files, ` +
      `${formatSize(atEnd)} after ${formatCount(memory.files)} more.`,
    `Bytes per cached empty file: ${formatCount(memory.bytesPerFile)}, or ` +
      `${formatCount(memory.bytesPerFileFromStart)} counted from the start.`,
  ].join('\n');
}
