/** Flags that `banyan start` shares with the commands that run one role. */
import { resolve } from 'node:path';
import { Option } from 'commander';
import { parseEnsemble } from '../cluster/zookeeper/ensemble.js';
import { parseDatabaseUrl } from '../dbschema/database-url.js';
import type { Logger } from '../logging/logger.js';
import { SETTINGS } from '../settings/settings.js';
import type { Settings, SettingValues } from '../settings/settings.js';
import { parseSize } from '../settings/units.js';
import type { DataDirectory } from './data-directory.js';
import { flagParser, integerFlag } from './flags.js';

export interface SettingFlags {
  readonly hadoopConf?: string;
  readonly D?: SettingValues;
}

const MAX_RESERVE_BYTES = 4 * 2 ** 30;

export function portOption(flag: string, use: string, usual: number): Option {
  return new Option(`${flag} <port>`, `the port ${use}; 0 picks a free one`)
    .argParser(integerFlag(0, 65535))
    .default(usual);
}

export function zooKeeperOption(description: string): Option {
  return new Option('--zookeeper <hosts>', `${description}: host:port,host:port/chroot`).argParser(
    flagParser(parseEnsemble),
  );
}

function parseCacheSize(text: string): number {
  const bytes = parseSize(text);
  if (bytes < 2 ** 20) throw new Error('expected at least 1MiB');
  return bytes;
}

export function cacheSizeOption(whose: string): Option {
  return new Option('--cache-size <size>', `memory for ${whose} cache; at least 1MiB`)
    .argParser(flagParser(parseCacheSize))
    .default(2 ** 30, '1GiB');
}

function parseSetting(text: string): SettingValues {
  const [, key, value] = /^\s*([^=\s]+)\s*=(.*)$/s.exec(text) ?? [];
  if (key === undefined || value === undefined) throw new Error('expected key=value');
  return { [key]: value };
}

export function settingOption(): Option {
  return new Option('-D <key=value>', 'a setting, such as dfs.replication=2; repeatable').argParser(
    (text, earlier?: SettingValues) => ({ ...earlier, ...flagParser(parseSetting)(text) }),
  );
}

export function hadoopConfOption(): Option {
  const description = 'take settings from core-site.xml and hdfs-site.xml there; -D wins over them';
  return new Option('--hadoop-conf <dir>', description).argParser(
    flagParser((text) => {
      if (text === '') throw new Error('expected a directory');
      return resolve(text);
    }),
  );
}

export async function chooseSettings(
  { hadoopConf, D: overrides }: SettingFlags,
  defaults: SettingValues | undefined,
  logger: Logger,
): Promise<Settings> {
  const { loadSettings } = await import('../settings/load-settings.js');
  const { settings, warnings } = await loadSettings({ defaults, hadoopConf, overrides });
  for (const warning of warnings) logger.warn(warning);
  return settings;
}

/** Blocks may share their disk with an edit log and the database, which even a deletion must write. */
export async function defaultReserve(directory: DataDirectory): Promise<SettingValues> {
  const bytes = Math.min(MAX_RESERVE_BYTES, Math.floor((await directory.diskBytes()) / 10));
  return { [SETTINGS.reservedDiskBytes.key]: String(bytes) };
}

/** Checks the value of `--database`, and takes it off our command line, where others could read it. */
export function takeDatabaseUrl(url: string, command: string): void {
  process.title = `banyan ${command}`;
  parseDatabaseUrl(url);
}
