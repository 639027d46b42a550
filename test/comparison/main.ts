/** `npm run bench:hdfs`: Banyan beside a tuned HDFS NameNode, and Banyan's memory per file. */
import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { Command, Option } from 'commander';
import { formatCount } from '../../src/bench/report-text.js';
import { integerFlag } from '../../src/cli/flags.js';
import { measureMemory } from './memory.js';
import {
  describeMachine,
  directoryOption,
  FIXED_LOAD,
  runProgram,
  signalOfInterruption,
  timeOption,
} from './program.js';
import { checkOnRealDisk } from './real-disk.js';
import { formatMemory, formatThroughput } from './summary.js';
import { compareThroughput } from './throughput.js';

interface Flags {
  readonly files: number;
  readonly readTime: number;
  readonly rounds: number;
  readonly warmUpRounds: number;
  readonly handlers: number[];
  readonly memoryFiles: number;
  readonly only?: 'throughput' | 'memory';
  readonly directory: string;
  readonly save?: string;
}

const DESCRIPTION = `Compare Banyan with a tuned HDFS 3.5.0 NameNode on this machine.

Both sync their logs to the same disk and keep no audit log. After warming up, HDFS runs with the \
handler count that did best in a trial. The two then take turns at each operation of "banyan \
bench", at 4 connections × 16 calls. A turn of Banyan's ends only when its database has caught up. \
Last, a new cluster shows how its NameNode's memory grows with empty files of 20-byte names.`;

async function compare(flags: Flags): Promise<void> {
  const load = { ...FIXED_LOAD, files: flags.files, readTimeMs: flags.readTime };
  const plan = { load, signal: signalOfInterruption() };
  const directory = resolve(flags.directory);
  await checkOnRealDisk(directory);
  const machine = describeMachine();
  console.log(machine);

  let throughput, memory;
  if (flags.only !== 'memory') {
    const { rounds, warmUpRounds, handlers: handlerCounts } = flags;
    throughput = await compareThroughput({
      ...plan,
      directory,
      handlerCounts,
      warmUpRounds,
      rounds,
    });
    console.log(`\n${rounds} rounds of ${formatCount(load.files)} files.`);
    console.log(formatThroughput(throughput));
  }
  if (flags.only !== 'throughput') {
    memory = await measureMemory(directory, flags.memoryFiles, plan);
    console.log(`\n${formatMemory(memory)}`);
  }
  if (flags.save !== undefined) {
    await writeFile(flags.save, JSON.stringify({ machine, load, throughput, memory }, null, 2));
  }
}

const count = integerFlag(1);
const counts = (text: string) => text.split(',').map((each) => count(each));

const program = new Command('npm run bench:hdfs --')
  .description(DESCRIPTION)
  .option('--files <count>', 'files in each round', count, 100_000)
  .addOption(timeOption('--read-time <time>', 'the least time for each read', '3s'))
  .option('--rounds <count>', 'measured rounds', count, 5)
  .option('--warm-up-rounds <count>', 'rounds before the trial', integerFlag(0), 2)
  .option('--handlers <counts>', "HDFS's handler counts to try", counts, [2, 3, 4])
  .option('--memory-files <count>', 'files for the memory figure', count, 1_000_000)
  .addOption(new Option('--only <part>', 'run one part').choices(['throughput', 'memory']))
  .addOption(directoryOption())
  .option('--save <file>', 'also write every turn as JSON')
  .action(compare);

await runProgram(program);
