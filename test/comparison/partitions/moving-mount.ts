/** What clients feel while their mount goes to and fro between two NameNodes. */
import { setTimeout as sleep } from 'node:timers/promises';
import { runMixedLoad, type MixedLoad } from './mixed-load.js';
import { millisecondsOf, type Rig } from './rig.js';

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

export async function measureMovingMount(rig: Rig, timing: Timing): Promise<MovingMount> {
  await rig.partition(MOUNT, OWNERS[0]!);
  const still = await runMixedLoad(rig, MOUNT, () =>
    sleep(timing.loadTimeMs, null, { signal: rig.signal }),
  );
  const moveMs: number[] = [];
  const moving = await runMixedLoad(rig, MOUNT, async () => {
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
