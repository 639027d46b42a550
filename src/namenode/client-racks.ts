import { LRUCache } from 'lru-cache';
import type { BlockManagerLink } from '../cluster/block-manager-link.js';
import { BlockManagerProtocol } from '../protocol/banyan/block-manager-protocol.js';

const MAX_CLIENTS = 100_000;
const ADDRESSES_PER_CALL = 100;
const LIFETIME_MS = 300_000;
const RETRY_MS = 5000;

/** The racks of machines that have no DataNode. No call waits for one: it is looked up for the next. */
export class ClientRacks {
  private readonly known = new LRUCache<string, { rack: string | undefined; until: number }>({
    maxSize: MAX_CLIENTS,
    sizeCalculation: () => 1,
  });
  private readonly wanted = new Set<string>();
  private isAsking = false;

  constructor(private readonly blockManager: BlockManagerLink) {}

  readonly rackOf = (address: string): string | undefined => {
    const entry = this.known.get(address);
    if (!entry || entry.until < performance.now()) {
      if (this.wanted.size < ADDRESSES_PER_CALL) this.wanted.add(address);
      if (!this.isAsking) void this.ask();
    }
    return entry?.rack;
  };

  private async ask(): Promise<void> {
    this.isAsking = true;
    while (this.wanted.size > 0) {
      const addresses = [...this.wanted];
      const reply = await this.blockManager
        .call(BlockManagerProtocol.methods.findRacks, { addresses })
        .catch(() => undefined);
      const until = performance.now() + (reply ? LIFETIME_MS : RETRY_MS);
      for (const [index, address] of addresses.entries()) {
        this.known.set(address, {
          rack: reply?.racks[index] ?? this.known.get(address)?.rack,
          until,
        });
        this.wanted.delete(address);
      }
    }
    this.isAsking = false;
  }
}
