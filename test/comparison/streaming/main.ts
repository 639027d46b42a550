/** `npm run bench:streaming`: the shim beside a stock DataNode, through Hadoop's Java client. */
import { mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { integerFlag } from '../../../src/cli/flags.js';
import { errorCode } from '../../../src/logging/errors.js';
import { startHadoopNameNode } from '../../hadoop/daemons.js';
import { startLineSession, type LineSession } from '../../hadoop/line-session.js';
import { describeMachine, directoryOption, runProgram, signalOfInterruption } from '../program.js';
import { waitForQuiet } from '../quiet.js';
import { checkOnRealDisk } from '../real-disk.js';
import { FAST_JVM, HEARTBEAT, shim, stock, type Kind } from './contenders.js';
import { formatRates, type Pair, type Rates } from './figures.js';

interface Flags {
  readonly mebibytes: number;
  readonly replication: number;
  readonly rounds: number;
  readonly warmUpRounds: number;
  readonly directory: string;
  readonly save?: string;
}

interface Contender extends Rates {
  readonly ports: number[];
}

const DESCRIPTION = `Measure how fast the shim streams, beside Hadoop's DataNode.

One Java client writes a file to one kind of DataNode, reads it back from the page cache, checks it \
and deletes it. The kinds take turns, and change who goes first each round. Each kind runs with \
dfs.datanode.synconclose true, which is the shim's default, and false, which is Hadoop's. \
It exits with 1 if a stream fails, but not for a missed goal.`;

const SETTINGS = {
  'dfs.heartbeat.interval': HEARTBEAT,
  'dfs.namenode.redundancy.interval.seconds': 1,
  'dfs.namenode.redundancy.considerLoad': false,
  // Closing a file may have to wait for a report, and by default would then sleep for 400 ms.
  'dfs.client.block.write.locateFollowingBlock.initial.delay.ms': 2,
  'dfs.client.block.write.locateFollowingBlock.retries': 14,
};
const DELETION_TIMEOUT_MS = 60_000;
const DELETION_POLL_MS = 100;

/** Blocks that linger would be written back to the disk during another's turn. */
async function awaitDeletion(directory: string): Promise<void> {
  const deadline = performance.now() + DELETION_TIMEOUT_MS;
  while (performance.now() < deadline) {
    try {
      const paths = await readdir(directory, { recursive: true });
      if (!paths.some((path) => path.includes('blk_'))) return;
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') throw error;
    }
    await sleep(DELETION_POLL_MS);
  }
  throw new Error(`Deleted blocks were still there after ${DELETION_TIMEOUT_MS} ms`);
}

/** Returns how many of the measured turns began on a busy machine. */
async function runRounds(
  { ask }: LineSession,
  contenders: Contender[],
  directory: string,
  flags: Flags,
  signal: AbortSignal,
): Promise<number> {
  const { mebibytes, rounds, warmUpRounds } = flags;
  const rateOf = (nanoseconds: string) => mebibytes / (Number(nanoseconds) / 1e9);
  let disturbed = 0;
  for (let round = 0; round < warmUpRounds + rounds; round++) {
    const counts = round >= warmUpRounds;
    console.error(counts ? `Round ${round - warmUpRounds + 1} of ${rounds}` : 'Warming up');
    for (let turn = 0; turn < contenders.length; turn++) {
      signal.throwIfAborted();
      const contender = contenders[(round + turn) % contenders.length]!;
      if (counts && !(await waitForQuiet())) disturbed++;
      const write = rateOf(await ask('write', '/file', mebibytes, ...contender.ports));
      const read = rateOf(await ask('read', '/file', mebibytes));
      await ask('delete', '/file');
      await awaitDeletion(directory);
      if (!counts) continue;
      contender.write.push(write);
      contender.read.push(read);
    }
  }
  return disturbed;
}

async function measure(flags: Flags): Promise<void> {
  const signal = signalOfInterruption();
  await checkOnRealDisk(resolve(flags.directory));
  const machine = describeMachine();
  console.log(machine);

  const directory = await mkdtemp(join(resolve(flags.directory), 'banyan-streaming-'));
  const processes: { stop(): Promise<void> }[] = [];
  try {
    const nameNode = await startHadoopNameNode({ settings: SETTINGS, parentDirectory: directory });
    processes.push(nameNode);
    const startContender = async (kind: Kind): Promise<Contender> => {
      const ports: number[] = [];
      while (ports.length < flags.replication) {
        const node = await kind.start(nameNode, directory);
        processes.push(node);
        ports.push(node.port);
      }
      return { name: kind.name, ports, write: [], read: [] };
    };
    const startPair = async (syncsOnClose: boolean): Promise<Pair<Contender>> => ({
      shim: await startContender(shim(syncsOnClose)),
      stock: await startContender(stock(syncsOnClose)),
    });
    const syncing = await startPair(true);
    const notSyncing = await startPair(false);
    const client = await startLineSession('TimedStreams', nameNode.url, {
      settings: SETTINGS,
      jvmFlags: FAST_JVM,
    });
    processes.push(client);

    const contenders = [syncing.shim, syncing.stock, notSyncing.shim, notSyncing.stock];
    const disturbed = await runRounds(client, contenders, directory, flags, signal);
    console.log(`\n${formatRates(syncing, notSyncing)}`);
    console.log(
      `\n${disturbed} of ${contenders.length * flags.rounds} turns began on a busy machine.`,
    );
    if (flags.save !== undefined) {
      await writeFile(flags.save, JSON.stringify({ machine, flags, contenders }, null, 2));
    }
  } finally {
    for (const running of processes.reverse()) await running.stop();
    await rm(directory, { recursive: true, force: true });
  }
}

const program = new Command('npm run bench:streaming --')
  .description(DESCRIPTION)
  .option('--mebibytes <count>', 'the size of the file', integerFlag(1), 1024)
  .option('--replication <count>', 'DataNodes of each kind, in one pipeline', integerFlag(1), 1)
  .option('--rounds <count>', 'measured rounds', integerFlag(1), 6)
  .option('--warm-up-rounds <count>', 'rounds before those', integerFlag(0), 2)
  .addOption(directoryOption())
  .option('--save <file>', 'also write the figures as JSON')
  .action(measure);

await runProgram(program);
