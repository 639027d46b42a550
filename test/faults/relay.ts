import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import type { Address } from '../../src/protocol/address.js';

/**
 * - `cut` resets every connection, and new ones too.
 * - `stall` holds all bytes, and delivers them when it ends, even if their sender has died.
 * - `drop` holds them too, and then resets the connections, so that they are lost.
 * - `deafen` does that to replies only: requests arrive, and their senders never learn it.
 */
export const LINK_FAULTS = ['cut', 'stall', 'drop', 'deafen'] as const;
export type LinkFault = (typeof LINK_FAULTS)[number];

/** A loopback link that can be made to fail. */
export class Relay {
  private readonly server = createServer({ noDelay: true, allowHalfOpen: true }, (client) =>
    this.pass(client),
  );
  private readonly sockets = new Set<Socket>();
  private fault: LinkFault | undefined;
  private held: (() => void)[] = [];
  address: Address;
  target: Address;

  /** Without a port, the target has the same one as the relay. */
  static async open(host: string, target: { host: string; port?: number }) {
    const relay = new Relay();
    await once(relay.server.listen(0, host), 'listening');
    relay.address = { host, port: relay.server.address().port };
    relay.target = { port: relay.address.port, ...target };
    return relay;
  }

  break(fault: LinkFault) {
    this.fault = fault;
    if (fault === 'cut') this.reset();
  }

  mend() {
    const { fault, held } = this;
    this.fault = undefined;
    this.held = [];
    if (fault !== 'stall') this.reset();
    else for (const deliver of held) deliver();
  }

  close() {
    this.server.close();
    this.reset();
  }

  private reset() {
    for (const socket of this.sockets) socket.destroy();
  }

  private pass(client: Socket) {
    if (this.fault === 'cut') return void client.destroy();
    const server = connect({ ...this.target, noDelay: true, allowHalfOpen: true });
    this.carry(client, server, () => this.fault !== undefined && this.fault !== 'deafen');
    this.carry(server, client, () => this.fault !== undefined);
  }

  private carry(from: Socket, to: Socket, isHeld: () => boolean) {
    const send = (deliver: () => void) => (isHeld() ? this.held.push(deliver) : deliver());
    this.sockets.add(from);
    from.on('data', (bytes) => send(() => to.writable && to.write(bytes)));
    from.on('end', () => send(() => to.end()));
    from.on('error', () => send(() => to.destroySoon()));
    from.on('close', () => this.sockets.delete(from));
  }
}
