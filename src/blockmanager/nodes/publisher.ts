import type { Database } from '../../dbschema/database.js';
import { publishDatanodes } from '../../dbschema/datanodes.js';
import type { Datanode } from './datanode.js';

const NODES_PER_WRITE = 200;

/** Copies the DataNodes that have changed to the database, where NameNodes read them. */
export class Publisher {
  private readonly changed = new Set<Datanode>();
  private latest: Promise<unknown> = Promise.resolve();
  private waiting: Promise<void> | undefined;

  constructor(
    private readonly database: Database,
    /** Is called when a storage has been given its number. */
    private readonly onNumbered: (node: Datanode) => void,
  ) {}

  noteChange(node: Datanode): void {
    this.changed.add(node);
  }

  /** Resolves when every change noted so far is in the database. Callers share their writes. */
  publish(): Promise<void> {
    return (this.waiting ??= this.inTurn(() => {
      this.waiting = undefined;
      return this.writeChanged();
    }));
  }

  /** Runs another write to the same tables, between two of ours. */
  inTurn(write: () => Promise<void>): Promise<void> {
    const written = this.latest.then(write);
    this.latest = written.catch(() => undefined);
    return written;
  }

  private async writeChanged(): Promise<void> {
    // A change that was noted late must not bring back a row that has been deleted.
    for (const node of this.changed) if (node.isForgotten) this.changed.delete(node);
    const nodes = [...this.changed];
    while (nodes.length > 0) await this.write(nodes.splice(0, NODES_PER_WRITE));
  }

  private async write(nodes: readonly Datanode[]): Promise<void> {
    for (const node of nodes) this.changed.delete(node);
    const rows = nodes.map((node) => node.toRow());
    const storages = nodes.flatMap((node) => [...node.storages.values()]);
    try {
      const numbers = await publishDatanodes(this.database, rows, storages);
      for (const { datanodeUuid, storageId, number } of numbers) {
        const node = nodes.find(({ uuid }) => uuid === datanodeUuid)!;
        node.storages.get(storageId)!.number = number;
        this.onNumbered(node);
      }
    } catch (error) {
      for (const node of nodes) this.changed.add(node);
      throw error;
    }
  }
}
