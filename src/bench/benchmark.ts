/** A whole run: set up, measure each operation, clean up. */
import { describeError } from '../logging/errors.js';
import { formatAddress } from '../protocol/address.js';
import { OPERATIONS, type Operation } from './operations.js';
import type { PhaseResult, Progress } from './phase.js';
import { Workspace, type Load, type Server } from './workspace.js';

export interface BenchmarkOptions {
  readonly server: Server;
  readonly load: Load;
  readonly operations: readonly Operation[];
  /** Leaves the run's directory in place. */
  readonly keep: boolean;
  readonly signal?: AbortSignal;
  readonly onProgress?: (operation: Operation, progress: Progress) => void;
}

export interface OperationResult extends PhaseResult {
  readonly operation: Operation;
}

export interface BenchmarkReport {
  readonly url: string;
  readonly load: Load;
  readonly directory: string;
  readonly removed: boolean;
  readonly results: readonly OperationResult[];
  /** Everything that went wrong, in words. The run is good only if there is nothing. */
  readonly problems: readonly string[];
}

export async function runBenchmark(options: BenchmarkOptions): Promise<BenchmarkReport> {
  const { server, load, operations, signal } = options;
  const workspace = await Workspace.create(server, load);
  const needsFiles = operations.some((operation) => operation !== 'mkdirs');
  const results: OperationResult[] = [];
  const problems: string[] = [];

  for (const operation of OPERATIONS) {
    const isWanted = operations.includes(operation);
    if (!isWanted && !(operation === 'create' && needsFiles)) continue;
    const onProgress = (progress: Progress) => options.onProgress?.(operation, progress);
    const result = await workspace.run(operation, { signal, onProgress });
    if (isWanted) results.push({ operation, ...result });
    if (result.firstError !== null) {
      problems.push(`${operation}: ${result.errors} failed. The first: ${result.firstError}`);
    }
    const lacksFiles = operation === 'create' && result.errors > 0;
    if (!result.finished || lacksFiles) break;
  }
  if (signal?.aborted) problems.push('The run was interrupted');

  let removed = false;
  if (!options.keep) {
    try {
      await workspace.remove();
      removed = true;
    } catch (error) {
      problems.push(describeError(error));
    }
  }
  const url = `hdfs://${formatAddress(server.address)}`;
  return { url, load, directory: workspace.directory, removed, results, problems };
}
