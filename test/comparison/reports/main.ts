/** `npm run bench:reports`: what a full block report costs, and what clients feel of it. */
import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command, Option } from 'commander';
import { formatCount } from '../../../src/bench/report-text.js';
import { integerFlag } from '../../../src/cli/flags.js';
import { formatFigures, type Figure } from '../partitions/figures.js';
import { millisecondsOf } from '../partitions/rig.js';
import {
  describeMachine,
  directoryOption,
  runProgram,
  signalOfInterruption,
  timeOption,
} from '../program.js';
import { checkOnRealDisk } from '../real-disk.js';
import { longestCallsDuring, type LongestCalls } from './namespace-load.js';
import { HAS_PROCESSOR_TIME, processorMs } from './processor-time.js';
import { waitForSweep, withStage, type Stage } from './stage.js';

const PORTS = ['block-manager', 'clients'] as const;

type Port = (typeof PORTS)[number];

interface Flags {
  readonly replicas: number;
  readonly loadTime: number;
  readonly only?: Port[];
  readonly directory: string;
  readonly save?: string;
}

const WARM_UP_MS = 1000;
/** The goals are for this many replicas. */
const GOAL_REPLICAS = 1_000_000;
const GOAL_MS = { first: 10_000, unchanged: 2000 };

const DESCRIPTION = `Measure full block reports, on "banyan start" with one NameNode.

One storage reports replicas in random order, each of a file of its own. It reports to an empty \
replica table, and then again unchanged: to the block manager's port, and then all over again to \
the clients' port. Meanwhile one client reads a file's status every 2 ms and another makes a \
directory every 10 ms. The table is checked after each report. It exits with 1 if a call fails or \
a result is wrong, but not for a missed goal.`;

function callFigures(name: string, { readMs, writeMs }: LongestCalls): Figure[] {
  return [
    { name: `${name}: longest read`, value: readMs, unit: 'ms' },
    { name: `${name}: longest write`, value: writeMs, unit: 'ms' },
  ];
}

/** Times `work` under the namespace load. */
async function timed(
  { rig, inventory, pids }: Stage,
  name: string,
  work: () => Promise<unknown>,
  goalMs?: number,
): Promise<Figure[]> {
  const processes = HAS_PROCESSOR_TIME ? Object.entries(pids) : [];
  const before = processes.map(([, pid]) => processorMs(pid));
  let value = 0;
  const calls = await longestCallsDuring(rig, inventory.pathOf(0), async () => {
    value = await millisecondsOf(work);
  });
  const hasGoal = goalMs !== undefined && inventory.count === GOAL_REPLICAS;
  return [
    { name, value, unit: 'ms', ...(hasGoal && { goal: { most: goalMs } }) },
    ...processes.map(([process, pid], index): Figure => {
      const used = processorMs(pid) - before[index]!;
      return { name: `${name}: processor time of ${process}`, value: used, unit: 'ms' };
    }),
    ...callFigures(name, calls),
  ];
}

async function* measurePort(stage: Stage, port: Port): AsyncIterable<Figure[]> {
  const { rig, database, inventory, node, storage, addresses } = stage;
  await database.query('TRUNCATE replicas');
  for (const kind of ['first', 'unchanged'] as const) {
    console.error(`Measuring the ${kind} report to the ${port} port`);
    const send = await node.prepareReport(inventory, addresses[port]);
    await database.query('CHECKPOINT');
    await rig.settle();
    yield await timed(stage, `${port} port, ${kind} report`, send, GOAL_MS[kind]);
    if (kind === 'first') {
      yield await timed(stage, `${port} port, review`, () => waitForSweep(database, rig.signal));
    }
    await inventory.checkReplicas(storage);
  }
}

async function measure(flags: Flags): Promise<void> {
  const signal = signalOfInterruption();
  const directory = resolve(flags.directory);
  await checkOnRealDisk(directory);
  const machine = describeMachine();
  console.log(machine);

  const figures: Figure[] = [];
  console.error(`Making ${formatCount(flags.replicas)} files`);
  await withStage({ directory, replicas: flags.replicas, signal }, async (stage) => {
    const pause = (ms: number) => () => sleep(ms, null, { signal });
    try {
      await timed(stage, 'Warm-up', pause(WARM_UP_MS));
      await stage.rig.settle();
      figures.push(...(await timed(stage, 'No report', pause(flags.loadTime))));
      for (const port of PORTS.filter((each) => flags.only?.includes(each) ?? true)) {
        for await (const some of measurePort(stage, port)) figures.push(...some);
      }
    } finally {
      const { disturbed, all } = stage.rig.turns;
      console.log(`\n${formatFigures(figures)}`);
      console.log(`\n${disturbed} of ${all} turns began on a busy machine.`);
    }
  });
  if (flags.save !== undefined) {
    await writeFile(flags.save, JSON.stringify({ machine, flags, figures }, null, 2));
  }
}

const program = new Command('npm run bench:reports --')
  .description(DESCRIPTION)
  .option('--replicas <count>', 'replicas in the report', integerFlag(1), GOAL_REPLICAS)
  .addOption(timeOption('--load-time <time>', 'how long the load runs without a report', '10s'))
  .addOption(new Option('--only <ports...>', 'report only to these').choices(PORTS))
  .addOption(directoryOption())
  .option('--save <file>', 'also write the figures as JSON')
  .action(measure);

await runProgram(program);
