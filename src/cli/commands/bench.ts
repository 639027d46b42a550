import { Argument, Command } from 'commander';
import {
  runBenchmark,
  type BenchmarkOptions,
  type BenchmarkReport,
} from '../../bench/benchmark.js';
import { OPERATIONS, type Operation } from '../../bench/operations.js';
import { formatProgress, formatReport } from '../../bench/report-text.js';
import { defaultUser } from '../../client/connect-options.js';
import { asOneLine } from '../../logging/logger.js';
import { addFileSystemFlags, findServer, type FileSystemFlags } from '../file-system-access.js';
import { flagParser, integerFlag, timeOption } from '../flags.js';
import { ProgressLine } from '../progress-line.js';

interface BenchFlags extends FileSystemFlags {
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

const MAX_FILES = 1e9;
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

function parseAbsolutePath(text: string): string {
  if (!text.startsWith('/')) throw new Error('expected an absolute path');
  return text;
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
  const readTime = timeOption('--read-time <time>', 'repeat each read for at least this long', 0);
  const timeout = timeOption('--timeout <time>', 'give up on a server silent for this long', 1);
  const parent = flagParser(parseAbsolutePath);
  const fileCount = integerFlag(1, MAX_FILES);
  return addFileSystemFlags(new Command('bench'))
    .summary("Measure a NameNode's throughput and latency")
    .description(DESCRIPTION)
    .addArgument(operations.choices([...OPERATIONS, 'all']))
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
