import { Command, Option } from 'commander';
import { createLogger, type Logger } from '../../logging/logger.js';
import { SETTINGS, readSettings, unknownKeys } from '../../settings/settings.js';
import type { Settings, SettingValues } from '../../settings/settings.js';
import { parseInteger, parseSize } from '../../settings/units.js';
import { DataDirectory } from '../data-directory.js';
import { dataDirectoryOption, flagParser, integerFlag } from '../flags.js';
import { STOP_SIGNALS, surviveLostOutput } from '../processes/daemon.js';

interface StartFlags {
  readonly dataDir: string;
  readonly port: number;
  readonly httpPort: number;
  readonly datanodes: number;
  readonly cacheSize: number;
  readonly database?: string;
  readonly D?: SettingValues;
}

const MAX_DATANODES = 64;
const USUAL_REPLICATION = 3;
const MAX_RESERVE_BYTES = 4 * 2 ** 30;

const DESCRIPTION =
  'Run a whole cluster on this machine, in the foreground, on loopback. It prints a line with ' +
  '"ready" and its hdfs:// address once it serves, and restarts any process that dies. ' +
  'Ctrl-C stops it.';

const EXAMPLES = `
Examples:
  banyan start
  banyan start --data-dir /srv/banyan --datanodes 3 --cache-size 8GiB
  banyan start --port 0 --http-port 0 -D dfs.blocksize=64m
  PGPASSWORD=... banyan start --database postgresql://banyan@db.example.com/banyan`;

function parseCacheSize(text: string): number {
  const bytes = parseSize(text);
  if (bytes < 2 ** 20) throw new Error('expected at least 1MiB');
  return bytes;
}

function parseNameNodes(text: string): number {
  if (parseInteger(text) !== 1) throw new Error('this version runs exactly 1 NameNode');
  return 1;
}

function parseSetting(text: string): SettingValues {
  const [, key, value] = /^\s*([^=\s]+)\s*=(.*)$/s.exec(text) ?? [];
  if (key === undefined || value === undefined) throw new Error('expected key=value');
  return { [key]: value };
}

function addSetting(text: string, earlier?: SettingValues): SettingValues {
  return { ...earlier, ...flagParser(parseSetting)(text) };
}

function unsupported(flag: string, advice: string): Option {
  return new Option(`${flag} [value]`)
    .hideHelp()
    .preset('')
    .argParser(() => {
      throw new Error(`${flag} is not supported by this version: ${advice}`);
    });
}

/** Blocks share their disk with the edit log and the database, which even a deletion must write. */
function defaultReserve(diskBytes: number): number {
  return Math.min(MAX_RESERVE_BYTES, Math.floor(diskBytes / 10));
}

function chooseSettings(
  { datanodes, D: values = {} }: StartFlags,
  diskBytes: number,
  logger: Logger,
): Settings {
  const replication = Math.min(USUAL_REPLICATION, Math.max(1, datanodes));
  const settings = readSettings({
    [SETTINGS.replication.key]: String(replication),
    [SETTINGS.reservedDiskBytes.key]: String(defaultReserve(diskBytes)),
    ...values,
  });
  for (const key of unknownKeys(values)) logger.warn(`The setting ${key} has no effect on Banyan`);
  return settings;
}

async function start(flags: StartFlags): Promise<void> {
  // The title replaces our command line, where other users could read the URL's password.
  if (flags.database !== undefined) process.title = 'banyan start';
  surviveLostOutput();
  const stop = new AbortController();
  // Repeats are ignored: under npm, one Ctrl-C arrives twice.
  for (const signal of STOP_SIGNALS) process.on(signal, () => stop.abort());

  const logger = createLogger('supervisor');
  const directory = new DataDirectory(flags.dataDir);
  const settings = chooseSettings(flags, await directory.diskBytes(), logger);
  const { superviseCluster } = await import('../supervisor/supervisor.js');
  await superviseCluster({
    directory,
    port: flags.port,
    httpPort: flags.httpPort,
    dataNodes: flags.datanodes,
    cacheBytes: flags.cacheSize,
    databaseUrl: flags.database,
    settings,
    logger,
    signal: stop.signal,
    onReady: (fileSystem) => process.stdout.write(`Banyan is ready at ${fileSystem}\n`),
  });
}

export function startCommand(): Command {
  const port = integerFlag(0, 65535);
  return new Command('start')
    .summary('Run a whole cluster on this machine')
    .description(DESCRIPTION)
    .addOption(dataDirectoryOption('where the cluster keeps everything'))
    .option('--port <port>', 'the port for Hadoop clients; 0 picks a free one', port, 8020)
    .option('--http-port <port>', 'the port of the admin API; 0 picks a free one', port, 9870)
    .option('--namenodes <count>', 'NameNodes to run; only 1', flagParser(parseNameNodes), 1)
    .option('--datanodes <count>', 'DataNodes to run; may be 0', integerFlag(0, MAX_DATANODES), 1)
    .addOption(
      new Option('--cache-size <size>', "memory for the NameNode's cache; at least 1MiB")
        .argParser(flagParser(parseCacheSize))
        .default(2 ** 30, '1GiB'),
    )
    .option('--database <url>', 'an existing PostgreSQL database, in place of the private one')
    .option('-D <key=value>', 'a setting, such as dfs.replication=2; repeatable', addSetting)
    .addOption(unsupported('--zookeeper', 'it runs on one machine'))
    .addOption(unsupported('--hadoop-conf', 'give settings with -D key=value'))
    .addHelpText('after', EXAMPLES)
    .action(start);
}
