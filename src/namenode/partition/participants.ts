import { within } from '../../cluster/hindrance.js';
import type { Peers } from '../../cluster/peers.js';
import { PeerProtocol } from '../../protocol/banyan/peer-protocol.js';
import type { Freezes } from './freezes.js';
import type { Scope } from './scopes.js';

export interface LocalParticipant {
  readonly namenode: string;
  readonly epoch: number;
  readonly freezes: Freezes;
  flush(): Promise<void>;
}

const FLUSH_PATIENCE_MS = 5000;

/** The NameNodes as a coordinator sees them, its own included. */
export class Participants {
  constructor(
    private readonly local: LocalParticipant,
    private readonly peers: Peers,
  ) {}

  /** Resolves once the database has every change that these NameNodes have made so far. */
  async flush(namenodes: Iterable<string>): Promise<void> {
    const { local, peers } = this;
    const flushes = Array.from(namenodes, (namenode) => {
      const flushed: Promise<unknown> =
        namenode === local.namenode
          ? local.flush()
          : peers.call(namenode, PeerProtocol.methods.flush, {});
      return within(FLUSH_PATIENCE_MS, () => `The NameNode ${namenode} has not flushed`, flushed);
    });
    await Promise.all(flushes);
  }

  /** Returns the epoch in which the NameNode has frozen the scopes. */
  async freeze(namenode: string, transaction: number, scopes: readonly Scope[]): Promise<number> {
    const { local, peers } = this;
    if (namenode === local.namenode) {
      await local.freezes.freeze(transaction, scopes);
      return local.epoch;
    }
    const request = {
      transaction,
      scopes: scopes.map(({ names, isDeep }) => ({ names: [...names], isDeep })),
    };
    return (await peers.call(namenode, PeerProtocol.methods.freeze, request)).epoch;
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
