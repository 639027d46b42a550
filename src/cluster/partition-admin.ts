/** Reads and changes the mount table, and gathers the load, by calling the NameNodes that run. */
import { describeError } from '../logging/errors.js';
import { PeerProtocol } from '../protocol/banyan/peer-protocol.js';
import type { Coordination } from './coordination.js';
import { checkMountPath } from './mount-changes.js';
import { MountTable } from './mount-table.js';
import { Peers, PeerUnavailableError } from './peers.js';
import type { Survey } from './rebalancing/draft.js';
import { LoadTree } from './rebalancing/load-tree.js';
import type { GuardedChange } from './rebalancing/plan.js';

export const READ_TIMEOUT_MS = 10_000;
/** A change waits for the flushes of the NameNodes that it concerns. */
export const CHANGE_TIMEOUT_MS = 120_000;

const { methods } = PeerProtocol;

const inNaturalOrder = new Intl.Collator('en', { numeric: true }).compare;

export class PartitionAdmin {
  private readonly inUse = new Set<Peers>();
  private isClosed = false;

  constructor(private readonly cluster: { coordination: Coordination; secret: string }) {}

  async readMounts(): Promise<MountTable> {
    return (await this.withPeers(READ_TIMEOUT_MS, askEveryone)).table;
  }

  /** A refusal is a `HadoopIllegalArgumentException`. The change is sent only once. */
  async changeMounts(change: GuardedChange): Promise<MountTable> {
    const request = { ...change, path: checkMountPath(change.path) };
    const { namenode } = await this.withPeers(READ_TIMEOUT_MS, askEveryone);
    try {
      const { version, mounts } = await this.withPeers(CHANGE_TIMEOUT_MS, (peers) =>
        peers.call(namenode, methods.changeMounts, request),
      );
      return new MountTable(version, mounts);
    } catch (cause) {
      if (!(cause instanceof PeerUnavailableError)) throw cause;
      throw new Error(`The change may or may not have been made. ${cause.message}`, { cause });
    }
  }

  /** Fails unless every running NameNode answers: a silent one would pass for idle. */
  survey(): Promise<Survey> {
    return this.withPeers(READ_TIMEOUT_MS, async (peers) => {
      const namenodes = peers.namenodes.sort(inNaturalOrder);
      const load = new LoadTree();
      // One at a time, so that the calls that this process serves get their turns in between.
      for (const id of namenodes) load.addReport(await peers.call(id, methods.readLoad, {}));
      return { table: (await askEveryone(peers)).table, namenodes, zoneOf: peers.zoneOf, load };
    });
  }

  /** Fails the calls in flight. */
  close(): void {
    this.isClosed = true;
    for (const peers of this.inUse) peers.close();
  }

  /** Connects afresh: these calls are rare, and differ in how long they may take. */
  private async withPeers<T>(timeoutMs: number, use: (peers: Peers) => Promise<T>): Promise<T> {
    if (this.isClosed) throw new Error('This process is stopping');
    const { coordination, secret } = this.cluster;
    const peers = new Peers({ coordination, secret, timeoutMs });
    this.inUse.add(peers);
    try {
      return await use(peers);
    } finally {
      this.inUse.delete(peers);
      peers.close();
    }
  }
}

/** Each answers from the database, so the first answer will do, and one that hangs is no matter. */
async function askEveryone(peers: Peers): Promise<{ namenode: string; table: MountTable }> {
  const { namenodes } = peers;
  if (namenodes.length === 0) throw new Error('No NameNode is running');
  const answers = namenodes.map(async (namenode) => {
    const { version, mounts } = await peers.call(namenode, methods.readMounts, {});
    return { namenode, table: new MountTable(version, mounts) };
  });
  try {
    return await Promise.any(answers);
  } catch (cause) {
    const [first] = (cause as AggregateError).errors as unknown[];
    throw new Error(`No NameNode could read the mount table. ${describeError(first)}`, { cause });
  }
}
