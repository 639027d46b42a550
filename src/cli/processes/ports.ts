import { once } from 'node:events';
import { createServer } from 'node:net';
import { listen, type Address } from '../../protocol/address.js';

export const LOOPBACK = '127.0.0.1';

/** Throws a `ListenError` unless the port is free just now. Port 0 picks one that is. */
export async function findFreeAddress(port: number, host = LOOPBACK): Promise<Address> {
  const server = createServer((socket) => socket.destroy());
  const address = await listen(server, { host, port });
  await once(server.close(), 'close');
  return address;
}
