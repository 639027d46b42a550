/** `npm run bench:failover`: how soon a failed NameNode's paths serve again. */
import { resolve } from 'node:path';
import { Command } from 'commander';
import { formatCount } from '../../../src/bench/report-text.js';
import { integerFlag } from '../../../src/cli/flags.js';
import { startLineSession } from '../../hadoop/line-session.js';
import { startZooKeeper } from '../../support/zookeeper.js';
import { startBanyan } from '../contenders.js';
import { formatFigures, type Figure } from '../partitions/figures.js';
import { Rig } from '../partitions/rig.js';
import { describeMachine, directoryOption, runProgram, signalOfInterruption } from '../program.js';
import { checkOnRealDisk } from '../real-disk.js';
import { median } from '../summary.js';
import { measureOutage, MOUNT, OWNER, waitUntilHome, type Outage, type Stage } from './outage.js';

interface Flags {
  readonly files: number[];
  readonly rounds: number;
  readonly directory: string;
}

const FAULTS = [
  { fault: 'SIGKILL', name: 'Killed', goalMs: 5000 },
  { fault: 'SIGSTOP', name: 'Paused', goalMs: 15_000 },
] as const;

const DESCRIPTION = `Measure failover, on "banyan start --namenodes 3" with ZooKeeper.

The NameNode that has the files is killed or paused, and not restarted until another serves its \
mount. A reader and a writer, each at 2 connections × 8 calls, and Hadoop's Java client on a plain \
hdfs:// address work on that mount meanwhile. It exits with 1 if a call fails or a result is wrong, \
but not for a missed goal.`;

function figuresOf(name: string, outages: readonly Outage[], most: number): Figure[] {
  const times = outages.map(({ outageMs }) => outageMs);
  const rounds = outages.map(({ longestJavaRoundMs }) => longestJavaRoundMs);
  const common = { unit: 'ms', goal: { most } } as const;
  return [
    { name: `${name}, median of ${times.length}`, value: median(times), ...common },
    { name: `${name}, worst`, value: Math.max(...times), ...common },
    { name: `${name}, the Java client's longest round`, value: Math.max(...rounds), unit: 'ms' },
  ];
}

async function* runRounds(stage: Stage, { files, rounds }: Flags): AsyncIterable<Figure[]> {
  const { rig } = stage;
  await rig.partition(MOUNT, OWNER);
  const filled: { directory: string; files: number }[] = [];
  let made = 0;
  for (const count of files.toSorted((left, right) => left - right)) {
    console.error(`Filling the mount to ${formatCount(count)} files`);
    await waitUntilHome(stage);
    const { directory } = await rig.filledWorkspace(MOUNT, count - made);
    filled.push({ directory, files: count - made });
    made = count;
    for (const { fault, name, goalMs } of FAULTS) {
      console.error(`Sending ${fault}`);
      const outages: Outage[] = [];
      while (outages.length < rounds) outages.push(await measureOutage(stage, fault));
      yield figuresOf(`${name}, with ${formatCount(count)} files`, outages, goalMs);
    }
    for (const each of filled) await rig.checkFileCount(each.directory, each.files);
  }
}

async function measure(flags: Flags): Promise<void> {
  const signal = signalOfInterruption();
  const directory = resolve(flags.directory);
  await checkOnRealDisk(directory);
  console.log(describeMachine());

  const figures: Figure[] = [];
  const toStop: (() => Promise<void>)[] = [];
  try {
    const zooKeeper = await startZooKeeper();
    toStop.push(() => zooKeeper.close());
    const joining = ['--zookeeper', zooKeeper.hosts];
    const banyan = await startBanyan(directory, 3, joining, { mayDie: true });
    toStop.push(() => banyan.stop());
    const { host, port } = banyan.address;
    const settings = { 'dfs.replication': 1 };
    const java = await startLineSession('SteadyCalls', `hdfs://${host}:${port}`, { settings });
    toStop.push(java.stop);
    const stage = { rig: new Rig(banyan, signal), dataDir: banyan.dataDir, java };
    for await (const some of runRounds(stage, flags)) figures.push(...some);
  } finally {
    if (figures.length > 0) console.log(`\n${formatFigures(figures)}`);
    for (const stop of toStop.reverse()) await stop();
  }
}

const count = integerFlag(1);
const counts = (text: string) => [...new Set(text.split(',').map((each) => count(each)))];

const program = new Command('npm run bench:failover --')
  .description(DESCRIPTION)
  .option('--files <counts>', 'the sizes of the mount', counts, [10_000, 5_000_000])
  .option('--rounds <count>', 'failures of each kind at each size', count, 3)
  .addOption(directoryOption())
  .action(measure);

await runProgram(program);
