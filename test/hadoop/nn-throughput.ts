/** Hadoop's own NameNode benchmark, run over RPC. */
import { runHadoopTool, type ToolOptions } from './java.js';

const MAIN_CLASS = 'org.apache.hadoop.hdfs.server.namenode.NNThroughputBenchmark';

export type NNThroughputOperation =
  'create' | 'open' | 'fileStatus' | 'mkdirs' | 'rename' | 'delete';

export interface NNThroughputOptions extends ToolOptions {
  /** How many files, or for `mkdirs` directories. */
  readonly count: number;
  readonly threads?: number;
  /** More of the tool's flags, such as `-close` or `-keepResults`. */
  readonly flags?: readonly string[];
}

export interface NNThroughputResult {
  readonly operations: number;
  readonly operationsPerSecond: number;
  readonly log: string;
}

/** Throws unless the benchmark finishes. It spins for ever after a failed call, until the deadline. */
export async function runNNThroughput(
  url: string,
  operation: NNThroughputOperation,
  { count, threads = 2, flags = [], ...options }: NNThroughputOptions,
): Promise<NNThroughputResult> {
  const countFlag = operation === 'mkdirs' ? '-dirs' : '-files';
  const args = ['-op', operation, '-threads', `${threads}`, countFlag, `${count}`, ...flags];
  // Left alone it asks for 16-byte blocks, which a NameNode refuses.
  const settings = { 'dfs.blocksize': 2 ** 20, ...options.settings };
  const { exitCode, stderr: log } = await runHadoopTool(
    url,
    MAIN_CLASS,
    [...args, '-logLevel', 'INFO'],
    { ...options, settings },
  );
  const [, operations] = /# operations: (\d+)/.exec(log) ?? [];
  const [, rate] = /Ops per sec: (\S+)/.exec(log) ?? [];
  if (exitCode !== 0 || operations === undefined) {
    throw new Error(`NNThroughputBenchmark ${operation} failed, exit code ${exitCode}:\n${log}`);
  }
  return { operations: Number(operations), operationsPerSecond: Number(rate), log };
}
