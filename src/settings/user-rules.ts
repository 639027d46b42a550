/** The settings that say which groups users have, and who may act for whom. */
import { isIP } from 'node:net';
import { describeError } from '../logging/errors.js';

/** `*` stands for all. */
export type NameList = readonly string[] | '*';

/** What `hadoop.proxyuser.NAME.*` allows. */
export interface ProxyUser {
  readonly name: string;
  readonly users: NameList;
  readonly groups: NameList;
  /** Host names, IP addresses and CIDR ranges. */
  readonly hosts: NameList;
}

const PROXY_USER_KEY = /^hadoop\.proxyuser\.(\S+)\.(?:users|groups|hosts)$/;

function split(text: string, separator: RegExp): string[] {
  return text
    .split(separator)
    .map((word) => word.trim())
    .filter((word) => word !== '');
}

/** From `user1=group1,group2;user2=;user3=group2`. */
export function parseStaticGroups(text: string): [user: string, groups: string[]][] {
  return split(text, /;/).map((entry) => {
    const [user = '', groups = '', ...rest] = entry.split('=');
    if (user.trim() === '' || rest.length > 0)
      throw new Error('expected entries such as user1=group1,group2;user2=');
    return [user.trim(), split(groups, /,/)];
  });
}

export function isProxyUserKey(key: string): boolean {
  return PROXY_USER_KEY.test(key);
}

export function readProxyUsers(values: Readonly<Record<string, string>>): ProxyUser[] {
  const names = new Set(Object.keys(values).flatMap((key) => PROXY_USER_KEY.exec(key)?.[1] ?? []));
  return Array.from(names, (name) => {
    const list = (kind: string, check?: (entry: string) => void): NameList => {
      const key = `hadoop.proxyuser.${name}.${kind}`;
      const text = values[key] ?? '';
      if (text.trim() === '*') return '*';
      const entries = split(text, /[,\n]/);
      try {
        for (const entry of entries) check?.(entry);
      } catch (cause) {
        throw new Error(`Bad value "${text}" for ${key}: ${describeError(cause)}`, { cause });
      }
      return entries;
    };
    return { name, users: list('users'), groups: list('groups'), hosts: list('hosts', checkHost) };
  });
}

function checkHost(entry: string): void {
  if (!entry.includes('/')) return;
  const [, address = '', bits] = /^([^/]+)\/(\d{1,3})$/.exec(entry) ?? [];
  const version = isIP(address);
  if (version === 0 || Number(bits) > (version === 4 ? 32 : 128))
    throw new Error(`expected a range such as 10.0.0.0/8, not ${entry}`);
}
