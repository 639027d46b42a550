/** How commands reach a file system: through its cluster, or straight at an `hdfs://` address. */
import { Option, type Command } from 'commander';
import { parseHdfsUrl } from '../client/connect-options.js';
import type { Address } from '../protocol/address.js';
import { findFileSystem, secretFileOption, type ClusterFlags } from './cluster-access.js';
import { dataDirectoryOption, flagParser } from './flags.js';

export interface FileSystemFlags extends ClusterFlags {
  readonly user?: string;
}

function parseUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !['hdfs:', 'http:', 'https:'].includes(url.protocol) || url.hostname === '') {
    throw new Error('expected an address such as hdfs://127.0.0.1:8020 or http://127.0.0.1:9870');
  }
  if (url.pathname.length > 1) throw new Error('expected an address with no path');
  return url;
}

/** Gives a command the flags of `FileSystemFlags`. */
export function addFileSystemFlags(command: Command): Command {
  const url = new Option(
    '--url <url>',
    "an hdfs:// address or a cluster's admin API, in place of --data-dir",
  );
  return command
    .addOption(dataDirectoryOption('the data directory of a cluster on this machine'))
    .addOption(url.argParser(flagParser(parseUrl)).conflicts('dataDir'))
    .addOption(secretFileOption())
    .option('--user <name>', 'whom to act as (default: HADOOP_USER_NAME, or your account)');
}

export async function findServer(flags: FileSystemFlags): Promise<Address> {
  const { url, secretFile } = flags;
  if (url?.protocol !== 'hdfs:') return findFileSystem(flags);
  if (secretFile !== undefined) throw new Error('--secret-file goes with an http:// address');
  return parseHdfsUrl(url);
}
