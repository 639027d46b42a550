/** The flags of the commands that run one role. */
import { isIP } from 'node:net';
import { Command, Option } from 'commander';
import { isMemberId, type MemberRole } from '../../cluster/coordination.js';
import type { Ensemble } from '../../cluster/zookeeper/ensemble.js';
import { dataDirectoryOption, flagParser } from '../flags.js';
import { LOOPBACK } from '../processes/ports.js';
import { hadoopConfOption, portOption, settingOption, zooKeeperOption } from '../server-flags.js';
import type { SettingFlags } from '../server-flags.js';

export interface RoleFlags extends SettingFlags {
  readonly zookeeper: Ensemble;
  readonly secretFile?: string;
  readonly bind: string;
  readonly advertise?: string;
  readonly port: number;
}

/** Of a role that keeps something on disk. */
export interface StorageFlags {
  readonly id: string;
  readonly dataDir: string;
}

function parseHost(text: string): string {
  const host = text.replace(/^\[(.*)\]$/, '$1');
  if (isIP(host) || /^[a-z\d][\w.-]{0,252}$/i.test(host)) return host;
  throw new Error('expected a host name or an IP address, with no port');
}

function isWildcard(host: string): boolean {
  return /^[0.:]+$/.test(host);
}

function parseAdvertised(text: string): string {
  const host = parseHost(text);
  if (isWildcard(host)) throw new Error('expected an address that others can connect to');
  return host;
}

function parseId(text: string): string {
  if (isMemberId(text)) return text;
  throw new Error('expected a letter or digit, and then up to 63 of those or of . _ -');
}

export function checkAdvertised({ bind, advertise }: RoleFlags): void {
  if (advertise !== undefined || !isWildcard(bind)) return;
  throw new Error(`With --bind ${bind}, name the address that others should use with --advertise`);
}

/** A command with the flags of `RoleFlags`. */
export function roleCommand(role: MemberRole, port: { use: string; usual: number }): Command {
  return new Command(role)
    .addOption(zooKeeperOption("the cluster's ZooKeeper (required)").makeOptionMandatory())
    .option('--secret-file <file>', "the cluster's secret, unless it is in BANYAN_SECRET")
    .option('--bind <host>', 'the address to listen on', flagParser(parseHost), LOOPBACK)
    .option(
      '--advertise <host>',
      'the address that others should use, if not that of --bind',
      flagParser(parseAdvertised),
    )
    .addOption(portOption('--port', port.use, port.usual))
    .addOption(settingOption())
    .addOption(hadoopConfOption());
}

/** Gives a command the flags of `StorageFlags`. `folder` is its own in the data directory. */
export function addStorageFlags(command: Command, folder: string): Command {
  const id = new Option('--id <id>', 'its name, the same at every start (required)');
  const directory = dataDirectoryOption(`it keeps its files in DIR/${folder}/ID (required)`);
  return command
    .addOption(id.argParser(flagParser(parseId)).makeOptionMandatory())
    .addOption(directory.default(undefined).makeOptionMandatory());
}
