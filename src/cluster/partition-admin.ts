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
  private readonly reads: Peers;
  private readonly changes: Peers;

  constructor({ coordination, secret }: { coordination: Coordination; secret: string }) {
    this.reads = new Peers({ coordination, secret, timeoutMs: READ_TIMEOUT_MS });
    this.changes = new Peers({ coordination, secret, timeoutMs: CHANGE_TIMEOUT_MS });
  }

  async readMounts(): Promise<MountTable> {
    return (await this.askEveryone()).table;
  }

  /** A refusal is a `HadoopIllegalArgumentException`. The change is sent only once. */
  async changeMounts(change: GuardedChange): Promise<MountTable> {
    const request = { ...change, path: checkMountPath(change.path) };
    const { namenode } = await this.askEveryone();
    try {
      const { version, mounts } = await this.changes.call(namenode, methods.changeMounts, request);
      return new MountTable(version, mounts);
    } catch (cause) {
      if (!(cause instanceof PeerUnavailableError)) throw cause;
      throw new Error(`The change may or may not have been made. ${cause.message}`, { cause });
    }
  }

  /** Fails unless every running NameNode answers: a silent one would pass for idle. */
  async survey(): Promise<Survey> {
    const namenodes = this.reads.namenodes.sort(inNaturalOrder);
    const load = new LoadTree();
    // One at a time, so that the calls that this process serves get their turns in between.
    for (const id of namenodes) load.addReport(await this.reads.call(id, methods.readLoad, {}));
    return { table: await this.readMounts(), namenodes, load };
  }

  close(): void {
    this.reads.close();
    this.changes.close();
  }

  /** Each answers from the database, so the first answer will do, and one that hangs is no matter. */
  private async askEveryone(): Promise<{ namenode: string; table: MountTable }> {
    const { namenodes } = this.reads;
    if (namenodes.length === 0) throw new Error('No NameNode is running');
    const answers = namenodes.map(async (namenode) => {
      const { version, mounts } = await this.reads.call(namenode, methods.readMounts, {});
      return { namenode, table: new MountTable(version, mounts) };
    });
    try {
      return await Promise.any(answers);
    } catch (cause) {
      const [first] = (cause as AggregateError).errors as unknown[];
      throw new Error(`No NameNode could read the mount table. ${describeError(first)}`, { cause });
    }
  }
}
