/** `npm run bench:overload`: what one user's flood costs another. */
import { writeFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { resolve } from 'node:path';
import { Command, Option } from 'commander';
import { withClient } from '../../../src/bench/with-client.js';
import type { Server } from '../../../src/bench/workspace.js';
import { integerFlag } from '../../../src/cli/flags.js';
import { ClientProtocol } from '../../../src/protocol/messages/client-protocol.js';
import { startBanyan, type Banyan } from '../contenders.js';
import {
  describeMachine,
  directoryOption,
  runProgram,
  signalOfInterruption,
  timeOption,
} from '../program.js';
import { checkOnRealDisk } from '../real-disk.js';
import { callSteadily } from './bystander.js';
import { formatOutcome, type Outcome } from './figures.js';
import { Flood } from './flood.js';
import { findServers, watchFootprints } from './footprints.js';

/** With more than one NameNode, the cluster's address is a proxy's and the log is in the database. */
const NAMENODES = { direct: 1, proxy: 2 };

type Route = keyof typeof NAMENODES;

interface Flags {
  readonly connections: number;
  readonly inFlight: number;
  readonly rate: number;
  readonly floodTime: number;
  readonly cacheSize: string;
  readonly D?: string[];
  readonly only?: Route;
  readonly directory: string;
  readonly save?: string;
}

const ROUTES = Object.keys(NAMENODES) as Route[];
const ALONE_MS = 3000;
const TIMEOUT_MS = 120_000;

const DESCRIPTION = `Measure one user's calls while another floods the same NameNode.

Half of the flood's connections read files' statuses, and half make directories. The other user \
makes three reads to one write at a fixed rate, and each is timed from when it was due. It exits \
with 1 if a call fails or a reply is wrong, but not for a missed goal.`;

async function makeHomes({ address }: Banyan, users: readonly string[]): Promise<Server[]> {
  const superuser = { address, user: userInfo().username, parent: '/', timeoutMs: TIMEOUT_MS };
  const { mkdirs } = ClientProtocol.methods;
  await withClient(superuser, "Cannot make the users' directories", async (client) => {
    for (const user of users) {
      await client.call(mkdirs, { src: `/${user}`, masked: { perm: 0o777 }, createParent: false });
    }
  });
  return users.map((user) => ({ ...superuser, user, parent: `/${user}` }));
}

async function measureOn(banyan: Banyan, flags: Flags, signal: AbortSignal) {
  const [flooder, bystander] = await makeHomes(banyan, ['flooder', 'bystander']);
  const servers = await findServers(banyan.dataDir);
  const { connections, inFlight, rate: perSecond, floodTime } = flags;
  const flood = new Flood({ server: flooder!, connections, inFlight });
  try {
    await flood.prepared();
    await banyan.catchUp();
    return await withClient(bystander!, 'The other user failed', async (client) => {
      const callFor = (timeMs: number) =>
        callSteadily(client, bystander!.parent, { perSecond, timeMs, signal });
      const alone = await callFor(ALONE_MS);
      const [result, [flooded, footprints]] = await flood.during(() =>
        Promise.all([callFor(floodTime), watchFootprints(servers, floodTime, signal)]),
      );
      return { alone, flooded, flood: result, footprints };
    });
  } finally {
    await flood.close();
  }
}

async function measure(flags: Flags): Promise<void> {
  const signal = signalOfInterruption();
  const directory = resolve(flags.directory);
  await checkOnRealDisk(directory);
  const machine = describeMachine();
  console.log(`${machine}\nA flood of ${flags.connections} connections × ${flags.inFlight} calls`);

  const settings = (flags.D ?? []).flatMap((setting) => ['-D', setting]);
  const startFlags = ['--datanodes', '0', '--cache-size', flags.cacheSize, ...settings];
  const outcomes: Outcome[] = [];
  for (const route of flags.only ? [flags.only] : ROUTES) {
    const banyan = await startBanyan(directory, NAMENODES[route], startFlags);
    try {
      const outcome = { route, ...(await measureOn(banyan, flags, signal)) };
      console.log(`\n${formatOutcome(outcome, flags.floodTime)}`);
      outcomes.push(outcome);
    } finally {
      await banyan.stop();
    }
  }
  if (flags.save !== undefined) {
    await writeFile(flags.save, JSON.stringify({ machine, flags, outcomes }, null, 2));
  }
  const failed = outcomes
    .flatMap(({ alone, flooded, flood }) => [alone, flooded, flood])
    .flatMap(({ reads, writes }) => [reads, writes])
    .find(({ errors }) => errors > 0);
  if (failed) throw new Error(`Calls failed. The first: ${failed.firstError}`);
}

const count = integerFlag(1);

const program = new Command('npm run bench:overload --')
  .description(DESCRIPTION)
  .option('--connections <count>', "the flood's connections", integerFlag(2), 128)
  .option('--in-flight <count>', 'its calls in flight on each', count, 512)
  .option('--rate <count>', "the other user's calls a second", count, 400)
  .addOption(
    timeOption('--flood-time <time>', 'of each flood; its first half should fill the cache', '48s'),
  )
  .option('--cache-size <size>', 'small, so that the flood fills it', '32MiB')
  .option('-D <settings...>', 'settings of the cluster, as key=value')
  .addOption(new Option('--only <route>', 'run only this').choices(ROUTES))
  .addOption(directoryOption())
  .option('--save <file>', 'also write the figures as JSON')
  .action(measure);

await runProgram(program);
