import { Hindrance } from '../../cluster/hindrance.js';
import { finishesWithin } from '../../cluster/patience.js';
import type { Peers } from '../../cluster/peers.js';
import { PeerProtocol } from '../../protocol/banyan/peer-protocol.js';
import type { Freezes } from './freezes.js';
import { ScopeSet, type Scope } from './scopes.js';

export interface LocalParticipant {
  readonly namenode: string;
  readonly epoch: number;
  readonly freezes: Freezes;
  flush(): Promise<void>;
}

const FLUSH_PATIENCE_MS = 5000;

export class ScopesTaken extends Hindrance {
  readonly scopes: ScopeSet;

  constructor(namenode: string, scopes: readonly Scope[]) {
    super(`The NameNode ${namenode} has the path frozen for another transaction`);
    this.scopes = new ScopeSet(scopes);
  }
}

export function messageOfScope({ names, isDeep }: Scope): { names: string[]; isDeep: boolean } {
  return { names: [...names], isDeep };
}

/** The NameNodes as a coordinator sees them, its own included. */
export class Participants {
  constructor(
    private readonly local: LocalParticipant,
    private readonly peers: Peers,
  ) {}

  /** Resolves once the database has every change that these NameNodes have made so far. */
  async flush(namenodes: Iterable<string>): Promise<void> {
    const { local, peers } = this;
    const flushes = Array.from(namenodes, async (namenode) => {
      const flushed: Promise<unknown> =
        namenode === local.namenode
          ? local.flush()
          : peers.call(namenode, PeerProtocol.methods.flush, {});
      if (await finishesWithin(FLUSH_PATIENCE_MS, flushed)) return;
      throw new Hindrance(`The NameNode ${namenode} has not flushed`);
    });
    await Promise.all(flushes);
  }

  /** Returns the epoch in which the NameNode has frozen the scopes, or rejects with `ScopesTaken`. */
  async freeze(namenode: string, transaction: number, scopes: readonly Scope[]): Promise<number> {
    const { local, peers } = this;
    const { epoch, taken } =
      namenode === local.namenode
        ? { epoch: local.epoch, taken: await local.freezes.freeze(transaction, scopes) }
        : await peers.call(namenode, PeerProtocol.methods.freeze, {
            transaction,
            scopes: scopes.map(messageOfScope),
          });
    if (taken.length > 0) throw new ScopesTaken(namenode, taken);
    return epoch;
  }

  thaw(namenode: string, transaction: number, mayHaveCommitted: boolean): void {
    const { local, peers } = this;
    if (namenode === local.namenode) {
      void local.freezes.thaw(transaction, mayHaveCommitted);
    } else {
      // One that does not get this thaws by itself.
      const request = { transaction, mayHaveCommitted };
      peers.call(namenode, PeerProtocol.methods.thaw, request).catch(() => undefined);
    }
  }
}
