import { SETTINGS } from '../../settings/settings.js';
import { SharedRoom } from '../fairness/shared-room.js';
import { FatalRpcError } from './handshake.js';

/** For the cluster's own connections, and for those that are to be told why they are refused. */
const SPARE_SOCKETS = 1024;

export class ConnectionLimit {
  private readonly room: SharedRoom;

  constructor(connections: number) {
    this.room = new SharedRoom(connections);
  }

  get maxSockets(): number {
    return this.room.capacity + SPARE_SOCKETS;
  }

  /** Throws if the party has its share. Otherwise returns what to call when the connection ends. */
  admit(party: string): () => void {
    const { room } = this;
    if (room.take(party, 1)) return () => room.giveBack(party, 1);
    throw new FatalRpcError(
      'FATAL_UNKNOWN',
      `Too many connections: ${party} has ${room.heldBy(party)} of the ${room.used} that are open, ` +
        `and ${SETTINGS.maxConnections.key} is ${room.capacity}`,
      'Retriable',
    );
  }
}
