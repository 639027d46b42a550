import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { addAbortSignal } from 'node:stream';
import type { Address } from './address.js';

/** `signal` closes the socket, while it connects or at any time after. */
export async function openSocket(
  address: Address,
  timeoutMs: number,
  signal?: AbortSignal,
): Promise<Socket> {
  const socket = connect({ host: address.host, port: address.port, noDelay: true });
  // Given to `connect`, the signal would keep a listener for every socket that it ever had.
  if (signal) addAbortSignal(signal, socket);
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(timeoutMs) });
    return socket;
  } catch (error) {
    socket.destroy();
    const isLate = !signal?.aborted && error instanceof Error && error.name === 'AbortError';
    throw isLate ? new Error(`it was not accepted in ${timeoutMs} ms`, { cause: error }) : error;
  }
}
