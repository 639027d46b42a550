import { randomUUID } from 'node:crypto';
import type { Sql } from '../../dbschema/database.js';
import type { CheckEvent, CheckRequest } from '../../protocol/banyan/fsck-report.js';
import { exception } from '../../protocol/exceptions.js';
import type { Examiner } from '../repair/examiner.js';
import type { RepairParts } from '../repair/parts.js';
import { Check } from './check.js';

interface Running {
  readonly events: AsyncGenerator<CheckEvent, void>;
  /** On the monotonic clock. Infinite while it works. */
  idleSince: number;
}

const MAX_CHECKS = 4;
/** A check that nobody has read from for this long gives its place to a new one. */
const ABANDONED_AFTER_MS = 60_000;
const MAX_BATCH_CHARACTERS = 64 * 1024;

/** The checks that are under way. Together they use one database connection at a time. */
export class Checks {
  private readonly running = new Map<string, Running>();
  private latestSnapshot: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly parts: RepairParts,
    private readonly examiner: Examiner,
  ) {}

  /** Returns the new check's id. */
  begin(request: CheckRequest): string {
    if (this.running.size >= MAX_CHECKS) this.makeRoom();
    const { registry } = this.parts;
    const parts = { registry, examiner: this.examiner, snapshot: this.snapshot.bind(this) };
    const events = new Check(parts, this.parts, request).run();
    const id = randomUUID();
    this.running.set(id, { events, idleSince: performance.now() });
    return id;
  }

  /** Takes a check a page further. Its events come as lines of JSON. */
  async advance(id: string): Promise<{ lines: string; isDone: boolean }> {
    const check = this.running.get(id);
    if (!check) {
      throw exception('IO', 'The block manager has restarted, or dropped the check as abandoned');
    }
    check.idleSince = Infinity;
    try {
      for (let lines = ''; ;) {
        const { done, value: event } = await check.events.next();
        if (done) {
          this.end(id);
          return { lines, isDone: true };
        }
        lines += `${JSON.stringify(event)}\n`;
        const isPause = event.type === 'progress' || event.type === 'warning';
        if (isPause || lines.length >= MAX_BATCH_CHARACTERS) return { lines, isDone: false };
      }
    } catch (error) {
      this.end(id);
      throw error;
    } finally {
      check.idleSince = performance.now();
    }
  }

  end(id: string): void {
    this.running.delete(id);
  }

  private makeRoom(): void {
    const abandoned = [...this.running].find(
      ([, { idleSince }]) => performance.now() - idleSince > ABANDONED_AFTER_MS,
    );
    if (!abandoned) {
      throw exception('Retriable', `${MAX_CHECKS} checks are running already. Try again later`);
    }
    this.end(abandoned[0]);
  }

  private snapshot<T>(work: (sql: Sql) => Promise<T>): Promise<T> {
    const result = this.latestSnapshot.then(() => this.parts.database.snapshot(work));
    this.latestSnapshot = result.then(
      () => undefined,
      () => undefined,
    );
    return result;
  }
}
