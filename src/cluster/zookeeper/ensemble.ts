import { formatAddress, type Address } from '../../protocol/address.js';

/** The servers of one ZooKeeper, and the part of its tree that a cluster may use. */
export interface Ensemble {
  readonly servers: readonly Address[];
  /** Empty, or a path with no trailing slash. */
  readonly chroot: string;
}

const DEFAULT_PORT = 2181;
const MAX_PORT = 65535;

function parseServer(text: string): Address {
  const [, bracketed, plain, digits] =
    /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(text) ?? [];
  const host = bracketed ?? plain;
  const port = digits === undefined ? DEFAULT_PORT : Number(digits);
  if (host !== undefined && port >= 1 && port <= MAX_PORT) return { host, port };
  throw new Error(
    `expected servers such as zk1:2181,zk2:2181, and ${JSON.stringify(text)} is none`,
  );
}

function checkChroot(chroot: string): void {
  const names = chroot.split('/').slice(1);
  const isSound = (name: string) => /^[\w.@-]+$/.test(name) && name !== '.' && name !== '..';
  if (!names.every(isSound) || names[0] === 'zookeeper') {
    throw new Error(
      `${JSON.stringify(chroot)} cannot be a chroot: expected one such as /prod, after the last server`,
    );
  }
}

/** Reads ZooKeeper's usual form: `zk1:2181,zk2:2181/chroot`. */
export function parseEnsemble(text: string): Ensemble {
  if (text.includes('://'))
    throw new Error('expected servers such as zk1:2181,zk2:2181, not a URL');
  const [hosts = '', ...names] = text.trim().replace(/\/$/, '').split('/');
  const chroot = ['', ...names].join('/');
  checkChroot(chroot);
  return { servers: hosts.split(',').map((server) => parseServer(server.trim())), chroot };
}

export function formatEnsemble({ servers, chroot }: Ensemble): string {
  return servers.map(formatAddress).join(',') + chroot;
}
