/** A reader and a writer, whose every result is checked. */
import type { Operation } from '../../../src/bench/operations.js';
import type { PhaseResult } from '../../../src/bench/phase.js';
import type { Workspace } from '../../../src/bench/workspace.js';
import type { Rig } from './rig.js';

export interface MixedLoad {
  readonly succeeded: number;
  readonly errors: number;
  readonly firstError: string | null;
  /** A `create` and its `complete` count as one call. */
  readonly longestMs: number;
}

const CLIENT_LOAD = { files: 2000, connections: 2, inFlight: 8 };

/** Each operation finds the files only if every call of the one before it took effect. */
const WRITER: readonly Operation[] = ['create', 'rename', 'fileStatus', 'delete'];
const READER: readonly Operation[] = ['open', 'fileStatus'];

/** Keeps a reader and a writer at work until `meanwhile` has ended. */
export async function runMixedLoad(
  rig: Rig,
  parent: string,
  meanwhile: () => Promise<unknown>,
): Promise<MixedLoad> {
  const read = await rig.emptyWorkspace(parent, CLIENT_LOAD);
  const written = await rig.emptyWorkspace(parent, CLIENT_LOAD);
  await rig.run(read, 'create');
  await rig.settle();

  const phases: PhaseResult[] = [];
  let isOver = false;
  const repeat = async (workspace: Workspace, operations: readonly Operation[]) => {
    while (!isOver) {
      for (const operation of operations)
        phases.push(await workspace.run(operation, { signal: rig.signal }));
    }
  };
  const ended = meanwhile().finally(() => (isOver = true));
  await Promise.all([ended, repeat(read, READER), repeat(written, WRITER)]);

  const load = sumUp(phases);
  await rig.checkFileCount(read.directory, CLIENT_LOAD.files);
  if (load.errors === 0) await rig.checkFileCount(written.directory, 0);
  return load;
}

function sumUp(phases: readonly PhaseResult[]): MixedLoad {
  return {
    succeeded: phases.reduce((sum, { succeeded }) => sum + succeeded, 0),
    errors: phases.reduce((sum, { errors }) => sum + errors, 0),
    firstError: phases.find(({ errors }) => errors > 0)?.firstError ?? null,
    longestMs: phases.reduce((most, { latencyMs }) => Math.max(most, latencyMs?.max ?? 0), 0),
  };
}
