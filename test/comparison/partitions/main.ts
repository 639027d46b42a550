/** `npm run bench:partitions`: what it costs to cross partitions, and to move one. */
import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { Command, Option } from 'commander';
import { integerFlag } from '../../../src/cli/flags.js';
import { startBanyan } from '../contenders.js';
import {
  describeMachine,
  directoryOption,
  runProgram,
  signalOfInterruption,
  timeOption,
} from '../program.js';
import { checkOnRealDisk } from '../real-disk.js';
import { measureChmod } from './chmod.js';
import {
  chmodFigures,
  fileMoveFigures,
  formatFigures,
  movingMountFigures,
  treeMoveFigures,
  type Figure,
} from './figures.js';
import { measureLargeTree } from './large-tree.js';
import { measureFileMoves, prepareMoves, timeTreeMoves } from './moves.js';
import { measureMovingMount } from './moving-mount.js';
import { check, Rig } from './rig.js';

const PARTS = ['tree-moves', 'file-moves', 'chmod', 'mount-moves', 'large-tree'] as const;

type Part = (typeof PARTS)[number];

interface Flags {
  readonly treeFiles: number[];
  readonly movedFiles: number;
  readonly chmodFiles: number;
  readonly rounds: number;
  readonly loadTime: number;
  readonly moveInterval: number;
  readonly only?: Part[];
  readonly directory: string;
  readonly save?: string;
}

const WARM_UP_FILES = 200;

const DESCRIPTION = `Measure operations across partitions, on "banyan start --namenodes 3".

Every call goes to the cluster's one address, and every result is checked. Each timed part begins \
with everything flushed. File moves run at 4 connections × 16 calls. A mount moves under a reader \
and a writer, each at 2 connections × 8 calls. It exits with 1 if a call fails or a result is \
wrong, but not for a missed goal.`;

/** Each yields figures as it gets them, so that a later failure does not lose them. */
const EXPERIMENTS: Record<Part, (rig: Rig, flags: Flags) => AsyncIterable<Figure[]>> = {
  async *'tree-moves'(rig, { treeFiles, rounds }) {
    for (const files of treeFiles) {
      yield treeMoveFigures(files, await timeTreeMoves(rig, files, rounds));
    }
  },
  async *'file-moves'(rig, { movedFiles }) {
    yield fileMoveFigures(await measureFileMoves(rig, movedFiles));
  },
  async *chmod(rig, { chmodFiles: files, rounds }) {
    const within = await measureChmod(rig, '/within', ['nn2'], { files, rounds });
    yield chmodFigures('in one partition', within);
    const across = await measureChmod(rig, '/across', ['nn1', 'nn2', 'nn3'], { files, rounds });
    yield chmodFigures('in three partitions', across);
  },
  async *'mount-moves'(rig, { loadTime: loadTimeMs, moveInterval: moveIntervalMs }) {
    const result = await measureMovingMount(rig, { loadTimeMs, moveIntervalMs });
    yield movingMountFigures(result);
    const firstError = result.still.firstError ?? result.moving.firstError;
    check(firstError === null, `calls failed. The first: ${firstError}`);
  },
  'large-tree': (rig, { treeFiles, rounds }) =>
    measureLargeTree(rig, Math.max(...treeFiles), rounds),
};

async function measure(flags: Flags): Promise<void> {
  const signal = signalOfInterruption();
  const directory = resolve(flags.directory);
  await checkOnRealDisk(directory);
  const machine = describeMachine();
  console.log(machine);

  const banyan = await startBanyan(directory, 3);
  const rig = new Rig(banyan, signal);
  const figures: Figure[] = [];
  try {
    await prepareMoves(rig);
    console.error('Warming up');
    await measureFileMoves(rig, WARM_UP_FILES);
    for (const part of PARTS.filter((each) => flags.only?.includes(each) ?? true)) {
      console.error(`Measuring ${part}`);
      for await (const some of EXPERIMENTS[part](rig, flags)) figures.push(...some);
    }
  } finally {
    if (figures.length > 0) {
      const { disturbed, all } = rig.turns;
      console.log(`\n${formatFigures(figures)}`);
      console.log(`\n${disturbed} of ${all} turns began on a busy machine.`);
    }
    await banyan.stop();
  }
  if (flags.save !== undefined) {
    await writeFile(flags.save, JSON.stringify({ machine, flags, figures }, null, 2));
  }
}

const count = integerFlag(1);
const counts = (text: string) => text.split(',').map((each) => count(each));

const program = new Command('npm run bench:partitions --')
  .description(DESCRIPTION)
  .option(
    '--tree-files <counts>',
    'the sizes of the trees to move; the largest is also that of large-tree',
    counts,
    [10, 1_000_000],
  )
  .option('--moved-files <count>', 'files to move concurrently', count, 10_000)
  .option('--chmod-files <count>', 'files in each tree for chmod', integerFlag(3), 300_000)
  .option('--rounds <count>', 'round trips of each tree, and runs of each chmod', count, 5)
  .addOption(timeOption('--load-time <time>', 'mixed load without moves, and then with', '20s'))
  .addOption(timeOption('--move-interval <time>', 'the pause between moves of the mount', '1s'))
  .addOption(new Option('--only <parts...>', 'run only these').choices(PARTS))
  .addOption(directoryOption())
  .option('--save <file>', 'also write the figures as JSON')
  .action(measure);

await runProgram(program);
