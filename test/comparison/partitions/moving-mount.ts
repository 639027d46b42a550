/** What clients feel while their mount goes to and fro between two NameNodes. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Operation } from '../../../src/bench/operations.js';
import type { PhaseResult } from '../../../src/bench/phase.js';
import type { Workspace } from '../../../src/bench/workspace.js';
import { millisecondsOf, type Rig } from './rig.js';

export interface MixedLoad {
  readonly succeeded: number;
  readonly errors: number;
  readonly firstError: string | null;
  /** A `create` and its `complete` count as one call. */
  readonly longestMs: number;
}

export interface MovingMount {
  readonly still: MixedLoad;
  readonly moving: MixedLoad;
  /** How long each change of the table took. */
  readonly moveMs: readonly number[];
}

export interface Timing {
  readonly loadTimeMs: number;
  readonly moveIntervalMs: number;
}

const MOUNT = '/moving';
const OWNERS = ['nn2', 'nn3'];
const CLIENT_LOAD = { files: 2000, connections: 2, inFlight: 8 };

/** Each operation finds the files only if every call of the one before it took effect. */
const WRITER: readonly Operation[] = ['create', 'rename', 'fileStatus', 'delete'];
const READER: readonly Operation[] = ['open', 'fileStatus'];

export async function measureMovingMount(rig: Rig, timing: Timing): Promise<MovingMount> {
  await rig.partition(MOUNT, OWNERS[0]!);
  const still = await runMixedLoad(rig, () =>
    sleep(timing.loadTimeMs, null, { signal: rig.signal }),
  );
  const moveMs: number[] = [];
  const moving = await runMixedLoad(rig, async () => {
    const end = performance.now() + timing.loadTimeMs;
    do {
      await sleep(timing.moveIntervalMs, null, { signal: rig.signal });
      const namenode = OWNERS[(moveMs.length + 1) % OWNERS.length]!;
      const move = () => rig.changeMounts({ action: 'move', path: MOUNT, namenode });
      moveMs.push(await millisecondsOf(move));
    } while (performance.now() < end);
  });
  return { still, moving, moveMs };
}

/** Keeps a reader and a writer at work until `meanwhile` has ended. */
async function runMixedLoad(rig: Rig, meanwhile: () => Promise<unknown>): Promise<MixedLoad> {
  const read = await rig.emptyWorkspace(MOUNT, CLIENT_LOAD);
  const written = await rig.emptyWorkspace(MOUNT, CLIENT_LOAD);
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
