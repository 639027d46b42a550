import type { Coordination } from '../../cluster/coordination.js';
import { Forwarder } from '../../cluster/forwarder.js';
import type { MountTable } from '../../cluster/mount-table.js';
import { Peers } from '../../cluster/peers.js';
import type { Database } from '../../dbschema/database.js';
import type { Incarnation } from '../../dbschema/namenodes.js';
import { throughOutages } from '../../dbschema/outage.js';
import { abandonTransaction } from '../../dbschema/transactions.js';
import type { Logger } from '../../logging/logger.js';
import type { NamespaceCache } from '../cache/namespace-cache.js';
import type { Pins } from '../cache/pins.js';
import { FileFinder } from '../pipeline/file-finder.js';
import type { Watches } from '../pipeline/watches.js';
import { Borders } from './borders.js';
import { Freezes } from './freezes.js';
import { LeaseGossip } from './lease-gossip.js';
import { Ownership } from './ownership.js';
import { Participants, type LocalParticipant } from './participants.js';
import { reviseCache } from './revise-cache.js';

export interface PartitionOptions {
  readonly run: Incarnation;
  readonly table: MountTable;
  readonly coordination: Coordination;
  readonly secret: string;
  readonly timeoutMs: number;
  readonly zone: string | undefined;
  /** For short reads, which no transaction may hold up. */
  readonly readPool: Database;
  readonly transactionPool: Database;
  readonly cache: NamespaceCache;
  readonly pins: Pins;
  readonly watches: Watches;
  /** Is called as paths become this NameNode's. */
  readonly onGain: () => void;
  readonly flush: () => Promise<void>;
  /** A flush that also leaves the backlog short. */
  readonly drain: () => Promise<void>;
  readonly runReadyCalls: () => Promise<void>;
  readonly halt: (error: unknown) => void;
  readonly logger: Logger;
  /** Ends all dealings with other processes. */
  readonly signal: AbortSignal;
}

export interface PartitionParts {
  readonly ownership: Ownership;
  readonly borders: Borders;
  readonly local: LocalParticipant;
  readonly participants: Participants;
  readonly peers: Peers;
  readonly forwarder: Forwarder;
  readonly finder: FileFinder;
  readonly gossip: LeaseGossip;
}

/** Wires up what a NameNode needs in order to be one of several. */
export function assemblePartition(options: PartitionOptions): PartitionParts {
  const { run, coordination, secret, timeoutMs, readPool, flush, logger, signal } = options;
  const { namenode } = run;
  const { onGain } = options;
  const ownership = new Ownership(
    { namenode, database: readPool, coordination, logger, signal, onGain },
    options.table,
  );
  const freezes = assembleFreezes(options, ownership);
  // Loads that are stuck would hold up the freeze, when other NameNodes are frozen already.
  const getReady = () => options.drain().then(() => options.pins.barrier());
  const local = { ...run, freezes, flush: getReady };

  const mounts = () => ownership.table;
  // Clients' calls go over other connections, so that they cannot hold up a freeze or a thaw.
  const peers = new Peers({ coordination, secret, timeoutMs, mounts });
  const forwarder = new Forwarder({
    coordination,
    secret,
    timeoutMs,
    mounts,
    zone: options.zone,
  });
  signal.addEventListener('abort', () => {
    peers.close();
    forwarder.close();
  });

  const participants = new Participants(local, peers);
  const flushEverywhere = async () => participants.flush((await ownership.refresh()).owners);
  return {
    ownership,
    borders: new Borders(ownership, freezes),
    local,
    participants,
    peers,
    forwarder,
    finder: new FileFinder({ database: readPool, flushHere: flush, flushEverywhere }),
    gossip: new LeaseGossip(namenode, peers, signal),
  };
}

function assembleFreezes(options: PartitionOptions, ownership: Ownership): Freezes {
  const { readPool: sql, transactionPool, cache, pins, flush, halt, logger, signal } = options;
  const outage = { activity: 'A thaw', logger, signal };
  return new Freezes({
    finishCalls: () => options.runReadyCalls().then(() => pins.barrier()),
    flush,
    abandon: (id) => throughOutages(outage, () => abandonTransaction(transactionPool, id)),
    catchUp: (scopes) =>
      throughOutages(outage, async () => {
        await Promise.all([reviseCache({ sql, cache, pins }, scopes), ownership.refresh()]);
        options.watches.disturb(scopes);
      }),
    halt,
  });
}
