import { userInfo } from 'node:os';
import { Argument, Command, Option } from 'commander';
import {
  runBenchmark,
  type BenchmarkOptions,
  type BenchmarkReport,
} from '../../bench/benchmark.js';
import { OPERATIONS, type Operation } from '../../bench/operations.js';
import { formatProgress, formatReport } from '../../bench/report-text.js';
import { asOneLine } from '../../logging/logger.js';
import type { Address } from '../../protocol/address.js';
import { parseDuration } from '../../settings/units.js';
import { findFileSystem, secretFileOption } from '../cluster-access.js';
import { dataDirectoryOption, flagParser, integerFlag } from '../flags.js';
import { ProgressLine } from '../progress-line.js';

interface BenchFlags {
  readonly dataDir: string;
  readonly url?: URL;
  readonly secretFile?: string;
  readonly user?: string;
  readonly parent: string;
  readonly connections: number;
  readonly inFlight: number;
  readonly files: number;
  readonly filesPerDir: number;
  readonly nameLength: number;
  readonly readTime: number;
  readonly timeout: number;
  readonly keep?: true;
  readonly json?: true;
}

const DEFAULT_PORT = 8020;
const MAX_FILES = 1e9;
const DAY_MS = 86_400_000;
const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;

const DESCRIPTION =
  'Measure the namespace operations of Banyan or of any HDFS NameNode, over Hadoop RPC. It works ' +
  'in a new directory and removes it afterwards. It checks every reply, and exits with 1 if any ' +
  'operation failed.';

const MORE_HELP = `
Operations, in the order in which they run:
  create      create and then complete an empty file: two calls, timed as one
  open        getBlockLocations
  fileStatus  getFileInfo
  mkdirs      make a directory, as many as there are files
  rename      rename a file within its directory
  delete      delete a file

Examples:
  banyan bench
  banyan bench open fileStatus --files 1000000 --read-time 10s
  banyan bench --url hdfs://namenode:8020 --parent /tmp --json
  banyan bench --url http://127.0.0.1:9870 --secret-file /srv/banyan/secret`;

function parseUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !['hdfs:', 'http:', 'https:'].includes(url.protocol) || url.hostname === '') {
    throw new Error('expected an address such as hdfs://127.0.0.1:8020 or http://127.0.0.1:9870');
  }
  if (url.pathname.length > 1) throw new Error('expected no path: give a directory with --parent');
  return url;
}

async function findServer(flags: BenchFlags): Promise<Address> {
  const { url, secretFile } = flags;
  if (url?.protocol !== 'hdfs:') return findFileSystem(flags);
  if (secretFile !== undefined) throw new Error('--secret-file goes with an http:// address');
  const port = url.port === '' ? DEFAULT_PORT : Number(url.port);
  return { host: url.hostname.replace(/^\[(.*)]$/, '$1'), port };
}

function parseAbsolutePath(text: string): string {
  if (!text.startsWith('/')) throw new Error('expected an absolute path');
  return text;
}

function timeOption(flags: string, description: string, leastMs: number): Option {
  const parse = (text: string) => {
    const milliseconds = parseDuration(text, 's');
    if (milliseconds >= leastMs && milliseconds <= DAY_MS) return milliseconds;
    throw new Error(`expected a time from ${leastMs}ms to 1d`);
  };
  return new Option(flags, description).argParser(flagParser(parse));
}

/** As Hadoop's clients choose it. */
function defaultUser(): string {
  const named = process.env.HADOOP_USER_NAME;
  return named === undefined || named === '' ? userInfo().username : named;
}

/** Shows progress, and lets Ctrl-C end the run in good order. */
async function runAttended(options: BenchmarkOptions): Promise<BenchmarkReport> {
  const progressLine = new ProgressLine();
  const interruption = new AbortController();
  const interrupt = () => interruption.abort();
  for (const signal of STOP_SIGNALS) process.on(signal, interrupt);
  try {
    return await runBenchmark({
      ...options,
      signal: interruption.signal,
      onProgress: (operation, progress) => progressLine.show(formatProgress(operation, progress)),
    });
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, interrupt);
    progressLine.clear();
  }
}

async function bench(named: (Operation | 'all')[], flags: BenchFlags): Promise<void> {
  const wantsAll = named.length === 0 || named.includes('all');
  const report = await runAttended({
    server: {
      address: await findServer(flags),
      user: flags.user ?? defaultUser(),
      parent: flags.parent,
      timeoutMs: flags.timeout,
    },
    load: {
      connections: flags.connections,
      inFlight: flags.inFlight,
      files: flags.files,
      filesPerDirectory: flags.filesPerDir,
      nameLength: flags.nameLength,
      readTimeMs: flags.readTime,
    },
    operations: OPERATIONS.filter((operation) => wantsAll || named.includes(operation)),
    keep: flags.keep ?? false,
  });
  console.log(flags.json ? JSON.stringify(report, null, 2) : formatReport(report));
  for (const problem of report.problems) console.error(`error: ${asOneLine(problem)}`);
  if (report.problems.length > 0) process.exitCode = 1;
}

export function benchCommand(): Command {
  const operations = new Argument('[operations...]', 'what to measure; by default, all');
  const url = new Option(
    '--url <url>',
    "an hdfs:// address or a cluster's admin API, in place of --data-dir",
  );
  const readTime = timeOption('--read-time <time>', 'repeat each read for at least this long', 0);
  const timeout = timeOption('--timeout <time>', 'give up on a server silent for this long', 1);
  const parent = flagParser(parseAbsolutePath);
  const fileCount = integerFlag(1, MAX_FILES);
  return new Command('bench')
    .summary("Measure a NameNode's throughput and latency")
    .description(DESCRIPTION)
    .addArgument(operations.choices([...OPERATIONS, 'all']))
    .addOption(dataDirectoryOption('the data directory of a cluster on this machine'))
    .addOption(url.argParser(flagParser(parseUrl)).conflicts('dataDir'))
    .addOption(secretFileOption())
    .option('--user <name>', 'whom to act as (default: HADOOP_USER_NAME, or your account)')
    .option('--parent <path>', "an existing directory to make the run's own in", parent, '/')
    .option('--connections <count>', 'connections to open', integerFlag(1, 1024), 4)
    .option('--in-flight <count>', 'calls in flight on each connection', integerFlag(1, 1024), 16)
    .option('--files <count>', 'files to work on', fileCount, 100_000)
    .option('--files-per-dir <count>', 'files in each directory', fileCount, 1000)
    .option('--name-length <bytes>', "the length of each file's name", integerFlag(2, 255), 20)
    .addOption(readTime.default(0, 'each file once'))
    .addOption(timeout.default(60_000, '60s'))
    .option('--keep', "leave the run's directory in place")
    .option('--json', 'print JSON')
    .addHelpText('after', MORE_HELP)
    .action(bench);
}
