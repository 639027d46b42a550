import { userInfo } from 'node:os';
import type { Address } from '../protocol/address.js';
import { parseZone } from '../settings/zone-names.js';
import type { ConnectOptions } from './api.js';
import { checkChoice, checkInteger, checkOptions, checkText, invalid } from './arguments.js';

export interface ClientSettings {
  readonly address: Address;
  readonly user: string;
  readonly zone: string | undefined;
  readonly routing: 'proxy' | 'watch';
  readonly umask: number;
  readonly callTimeoutMs: number;
  readonly transferTimeoutMs: number;
}

const DEFAULT_PORT = 8020;
const DAY_MS = 86_400_000;

export function parseHdfsUrl(given: string | URL): Address {
  const text = String(given);
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const hasOnlyAddress = url && [`hdfs://${url.host}`, `hdfs://${url.host}/`].includes(url.href);
  if (!hasOnlyAddress || url.hostname === '') {
    throw invalid('the URL', 'like hdfs://127.0.0.1:8020, with no path', text);
  }
  const port = url.port === '' ? DEFAULT_PORT : Number(url.port);
  return { host: url.hostname.replace(/^\[(.*)]$/, '$1'), port };
}

/** As Hadoop's clients choose it. */
export function defaultUser(): string {
  const named = process.env.HADOOP_USER_NAME;
  return named === undefined || named === '' ? userInfo().username : named;
}

function checkZone(zone: string | undefined): string | undefined {
  try {
    return parseZone(zone);
  } catch {
    throw invalid('zone', 'a name such as east', zone);
  }
}

export function readConnectOptions(url: string | URL, options: ConnectOptions): ClientSettings {
  checkOptions(options);
  const { callTimeoutMs = 120_000, transferTimeoutMs = 60_000 } = options;
  return {
    address: parseHdfsUrl(url),
    user: checkText('user', options.user ?? defaultUser()),
    zone: checkZone(options.zone ?? process.env.BANYAN_ZONE),
    routing: checkChoice('routing', options.routing ?? 'proxy', ['proxy', 'watch']),
    umask: checkInteger('umask', options.umask ?? 0o022, 0, 0o777),
    callTimeoutMs: checkInteger('callTimeoutMs', callTimeoutMs, 1, DAY_MS),
    transferTimeoutMs: checkInteger('transferTimeoutMs', transferTimeoutMs, 1, DAY_MS),
  };
}
