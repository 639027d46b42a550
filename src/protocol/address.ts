import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { describeError, errorCode } from '../logging/errors.js';

export interface Address {
  readonly host: string;
  readonly port: number;
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

export class ListenError extends Error {
  constructor(address: Address, cause: unknown) {
    const inUse = errorCode(cause) === 'EADDRINUSE';
    const reason = inUse ? `port ${address.port} is already in use` : describeError(cause);
    super(`Cannot listen on ${formatAddress(address)}: ${reason}`, { cause });
  }
}

/** Starts `server` and returns its address. Port 0 picks a free one. */
export async function listen(server: Server, address: Address): Promise<Address> {
  server.listen({ ...address, backlog: 4096 });
  try {
    await once(server, 'listening');
  } catch (error) {
    throw new ListenError(address, error);
  }
  return { host: address.host, port: (server.address() as AddressInfo).port };
}
