/** How the operator's files name DataNodes: by host, and by transfer port if a host has several. */
import { lookup } from 'node:dns/promises';
import { isIP, SocketAddress } from 'node:net';
import type { Logger } from '../../logging/logger.js';
import { quoted } from './text.js';

export interface Host {
  /** In lower case. */
  readonly name: string;
  /** Zero for any. */
  readonly port: number;
}

/** A DataNode or, with only its address, a client. */
export interface Machine {
  readonly ipAddress: string;
  readonly hostName?: string;
  readonly transferPort?: number;
}

export const MAX_PORT = 65535;
const HOST_NAME = /^(?=.*[a-z])\w[\w-]*(\.\w[\w-]*)*$/;
const MAX_NAME_LENGTH = 253;

export function parseHost(word: string): Host {
  const [, bracketed, plain, port = '0'] = isIP(word)
    ? [word, word]
    : (/^(?:\[(.+)\]|([^:]+))(?::(\d*))?$/.exec(word) ?? []);
  const name = canonical(bracketed ?? plain ?? '');
  if (!isIP(name) && (name.length > MAX_NAME_LENGTH || !HOST_NAME.test(name))) {
    throw new Error(`${quoted(word)} is not a host name or an IP address`);
  }
  if (Number(port) > MAX_PORT) throw new Error(`${quoted(word)} has a port above ${MAX_PORT}`);
  return { name, port: Number(port) };
}

/** As in Java, `010.0.0.1` and `::ffff:10.0.0.1` are both `10.0.0.1`. */
function canonical(name: string): string {
  if (isIP(name) === 6) {
    const { address } = new SocketAddress({ address: name, family: 'ipv6' });
    return address.replace(/^::ffff:(?=\d+\.)/, '');
  }
  if (/^\d{1,3}(\.\d{1,3}){3}$/.test(name)) return name.split('.').map(Number).join('.');
  return name.toLowerCase().replace(/\.$/, '');
}

/** Values by host. A name stands for its addresses, and for a DataNode that calls itself so. */
export class HostMap<T> {
  private readonly values = new Map<string, T[]>();
  private readonly addresses = new Map<string, string[]>();

  static async of<T>(
    entries: readonly (readonly [Host, T])[],
    logger: Logger,
  ): Promise<HostMap<T>> {
    const map = new HostMap<T>();
    for (const [{ name, port }, value] of entries) {
      const addresses = map.addresses.get(name) ?? (await addressesOf(name, logger));
      map.addresses.set(name, addresses);
      for (const each of new Set([name, ...addresses])) {
        const values = map.values.get(`${each} ${port}`);
        if (values) values.push(value);
        else map.values.set(`${each} ${port}`, [value]);
      }
    }
    return map;
  }

  hasAddress({ name }: Host): boolean {
    return this.addresses.get(name)!.length > 0;
  }

  /** In the order of the entries, but those with its port come first. */
  find({ ipAddress, hostName = ipAddress, transferPort = 0 }: Machine): T[] {
    const names = [canonical(ipAddress), canonical(hostName)];
    return [transferPort, 0].flatMap((port) =>
      names.flatMap((name) => this.values.get(`${name} ${port}`) ?? []),
    );
  }
}

async function addressesOf(name: string, logger: Logger): Promise<string[]> {
  if (isIP(name)) return [name];
  try {
    return (await lookup(name, { all: true })).map(({ address }) => address);
  } catch {
    logger.warn(`The host ${name} has no address, so it means only a DataNode that has this name`);
    return [];
  }
}
