import type { MountTable } from '../../cluster/mount-table.js';
import type { Sql } from '../../dbschema/database.js';
import type { InodeKey } from '../../dbschema/namespace-reads.js';
import { HadoopException } from '../../protocol/exceptions.js';
import { NamespaceCache } from '../cache/namespace-cache.js';
import { Pins } from '../cache/pins.js';
import { Edit } from '../operations/edit.js';
import { MAX_NAME_BYTES } from '../operations/names.js';
import type { ResolvedPath } from '../operations/resolved-path.js';
import { CachedView, type Sources } from '../pipeline/cached-view.js';
import { contextOf, type Surroundings } from '../pipeline/context.js';
import { DIVERTED, SUSPENDED } from '../pipeline/interruptions.js';
import { keyOf, Loader } from '../pipeline/loader.js';
import type { Task } from '../pipeline/task.js';
import { Watches } from '../pipeline/watches.js';
import { ownersOf, scopeOfSpan, scopesOf, type Reach, type Span } from './footprint.js';
import type { Scope } from './scopes.js';

/** What an operation has done on the database's rows. */
export interface Outcome {
  readonly task: Task;
  /** A `HadoopException` if the call has failed. */
  readonly result: unknown;
  readonly edit: Edit;
  readonly scopes: readonly Scope[];
  readonly owners: ReadonlySet<string>;
  /**
   * Whether it has changed nothing, has seen no other call's changes, and rests on one path. A snapshot
   * may show two paths as they never were together.
   */
  readonly needsNoFreeze: boolean;
}

export type WorkspaceParts = Surroundings & Pick<Sources, 'inodeIds' | 'blockIds'>;

/** Enough for the directories that a batch has in common. A call keeps its own rows. */
const CACHE_BYTES = 256 * 1024;
const MAX_PREFETCHED_DEPTH = 16;
/** A longer walk leaves a batch that it shares with others. */
const MAX_RUNS_OF_SHORT_WALK = 32;

const isDeep = ({ reach }: Span) => reach === 'subtree';

/** Runs operations on one connection's view of the database, with their changes kept in memory. */
export class Workspace {
  private readonly sources: Sources;

  constructor(
    sql: Sql,
    private readonly table: MountTable,
    private readonly reach: Reach,
    private readonly parts: WorkspaceParts,
  ) {
    const pins = new Pins(0);
    const cache = new NamespaceCache(CACHE_BYTES, pins);
    const { inodeIds, blockIds } = parts;
    const loader = new Loader(sql, cache, pins);
    this.sources = {
      cache,
      pins,
      loader,
      inodeIds,
      blockIds,
      watches: new Watches(),
      ownership: { table },
    };
  }

  /**
   * Runs the tasks side by side, so that they share loads. Each outcome goes to `accept` at once, and
   * later tasks see its changes if that returns true. A task that has lost its file or its
   * caller, or that has to go to another batch, has no outcome.
   */
  async run(tasks: readonly Task[], accept: (outcome: Outcome) => boolean): Promise<void> {
    await this.prefetch(tasks.flatMap((task) => task.lastPaths));
    const runs = await Promise.allSettled(tasks.map((task) => this.runOne(task, accept)));
    for (const run of runs) if (run.status === 'rejected') throw run.reason;
  }

  /** Most calls read what they read last time. Asking for all of it saves a query for each level. */
  private async prefetch(paths: readonly ResolvedPath[]): Promise<void> {
    const keys = new Map<string, InodeKey>();
    const want = (key: InodeKey) => keys.set(keyOf(key.parentId, key.name), key);
    for (const { inodes, names } of paths) {
      inodes.slice(0, MAX_PREFETCHED_DEPTH).forEach(want);
      const missing = names[inodes.length - 1];
      const last = inodes.at(-1)!;
      if (missing !== undefined && missing.length <= MAX_NAME_BYTES && last.isDirectory) {
        want({ parentId: last.id, name: missing });
      }
    }
    const { loader } = this.sources;
    await Promise.all(
      Array.from(keys.values(), ({ parentId, name }) => loader.child(parentId, name)),
    );
  }

  private async runOne(task: Task, accept: (outcome: Outcome) => boolean): Promise<void> {
    const { cache, pins, watches } = this.sources;
    const { foundAt, writer, othersFoundAt } = task.view;
    const view = new CachedView(this.sources, foundAt, writer, othersFoundAt);
    const operation = task.begin();
    for (let runs = 1; !task.call.isAbandoned; runs++) {
      const now = Date.now();
      let edit = new Edit(now);
      let result: unknown;
      try {
        view.beginRun();
        result = operation(contextOf(this.parts, task, view, edit, now));
      } catch (error) {
        if (error === DIVERTED) return;
        if (error === SUSPENDED) {
          if (runs > MAX_RUNS_OF_SHORT_WALK && !task.walksFar && view.spans?.some(isDeep)) {
            task.walksFar = true;
            if (this.reach !== 'subtree') return;
          }
          await view.fetchAwaited();
          continue;
        }
        if (!(error instanceof HadoopException)) throw error;
        result = error;
        edit = new Edit(now);
      }
      const { paths, spans = [] } = view;
      task.lastPaths = paths;
      task.lastEdit = edit;
      const scopes = [...scopesOf(paths, edit.changes), ...spans.map(scopeOfSpan)];
      const owners = ownersOf(this.table, scopes, spans);
      const isDenial = result instanceof HadoopException && result.is('AccessControl');
      const needsNoFreeze =
        (paths.length <= 1 || isDenial) && edit.isEmpty && view.seenPosition === 0;
      if (accept({ task, result, edit, scopes, owners, needsNoFreeze })) {
        cache.apply(edit.changes, pins.latest + 1);
        watches.disturb(scopes);
      }
      return;
    }
  }
}
