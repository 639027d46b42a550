import type { Peers } from '../../cluster/peers.js';
import { PeerProtocol } from '../../protocol/banyan/peer-protocol.js';

const INTERVAL_MS = 1000;
const MAX_UNSENT_HOLDERS = 100_000;
const HOLDERS_PER_CALL = 10_000;

/** Tells every other NameNode of the leases renewed here, since a writer's files may be anywhere. */
export class LeaseGossip {
  private readonly unsent = new Map<string, Set<string>>();
  private readonly busy = new Set<string>();

  constructor(
    private readonly namenode: string,
    private readonly peers: Peers,
    signal: AbortSignal,
  ) {
    const timer = setInterval(() => {
      for (const [peer, holders] of this.unsent) void this.send(peer, holders);
    }, INTERVAL_MS).unref();
    signal.addEventListener('abort', () => clearInterval(timer), { once: true });
  }

  tell(holder: string): void {
    for (const peer of this.peers.everSeen) {
      if (peer === this.namenode) continue;
      const holders = this.unsent.get(peer) ?? new Set();
      this.unsent.set(peer, holders);
      if (holders.size < MAX_UNSENT_HOLDERS) holders.add(holder);
    }
  }

  private async send(peer: string, unsent: Set<string>): Promise<void> {
    if (this.busy.has(peer) || unsent.size === 0) return;
    this.busy.add(peer);
    const holders = [...unsent].slice(0, HOLDERS_PER_CALL);
    try {
      await this.peers.call(peer, PeerProtocol.methods.renewLeases, { holders });
      for (const holder of holders) unsent.delete(holder);
    } catch {
      // They stay for the next round.
    } finally {
      this.busy.delete(peer);
    }
  }
}
