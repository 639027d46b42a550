import {
  readUnconfirmedSince,
  removeAiling,
  writeAiling,
  type AilingBlock,
} from '../../dbschema/ailing-blocks.js';
import { readBlockRecords, type BlockRecord } from '../../dbschema/block-records.js';
import { isCommitted } from '../../dbschema/rows.js';
import { diagnose, type Diagnosis } from './diagnosis.js';
import { assess, type Health } from './health.js';
import { patienceMs, type RepairParts } from './parts.js';

/** A block that needs something. */
export interface Case extends Diagnosis {
  readonly record: BlockRecord;
  /** Undefined while it waits for recovery. */
  readonly health: Health | undefined;
  readonly unconfirmedSince: number | null;
}

export interface Findings {
  readonly records: readonly BlockRecord[];
  readonly cases: readonly Case[];
  /** Those that were ailing, and are no more. */
  readonly cured: readonly bigint[];
}

/** When to look at a case again. A parked one waits until the DataNodes change. */
export type Appointment = { readonly afterMs: number } | 'parked';

/** Finds what ails blocks, and keeps the list of those that ail. Its callers take turns. */
export class Examiner {
  /** Set whenever the list changes. */
  hasWritten = true;

  constructor(private readonly parts: RepairParts) {}

  async examine(ids: readonly bigint[]): Promise<Findings> {
    if (ids.length === 0) return { records: [], cases: [], cured: [] };
    const { database } = this.parts;
    const [records, known] = await Promise.all([
      readBlockRecords(database, ids),
      readUnconfirmedSince(database, ids),
    ]);
    const cases = records.flatMap(
      (record) => this.caseOf(record, known.get(record.block.id) ?? null) ?? [],
    );
    for (const { record } of cases) known.delete(record.block.id);
    return { records, cases, cured: [...known.keys()] };
  }

  /** `unconfirmedSince` is when the block was first seen with a location that was not reported. */
  healthOf(record: BlockRecord, unconfirmedSince: number | null): Health {
    const { registry, settings } = this.parts;
    const patience = patienceMs(settings);
    const isRecent = unconfirmedSince === null || Date.now() - unconfirmedSince < patience;
    return assess(record, {
      directory: registry.directory,
      maintenanceReplication: settings.maintenanceReplication,
      isAwaited: ({ node }) => isRecent || !registry.find(node.uuid)!.hasBeenSteadyFor(patience),
    });
  }

  /** `examinedAt` is when the findings were begun: a change of the DataNodes since then unparks them. */
  async file(
    { cases, cured }: Findings,
    examinedAt: number,
    appointmentOf: (each: Case) => Appointment,
  ): Promise<void> {
    const rows = cases.map((each): AilingBlock => {
      const { record, health, ailment, urgency, unconfirmedSince } = each;
      const appointment = appointmentOf(each);
      const parked = appointment === 'parked';
      const dueAt = parked ? examinedAt : Date.now() + appointment.afterMs;
      const hasCorruptReplica = (health?.corrupt.length ?? 0) > 0;
      return {
        blockId: record.block.id,
        ailment,
        urgency,
        replication: record.replication,
        parked,
        dueAt,
        unconfirmedSince,
        hasCorruptReplica,
      };
    });
    await writeAiling(this.parts.database, rows);
    await removeAiling(this.parts.database, cured);
    if (rows.length + cured.length > 0) this.hasWritten = true;
  }

  private caseOf(record: BlockRecord, since: number | null): Case | undefined {
    const { block } = record;
    if (block.state === 'writing') return undefined;
    if (!isCommitted(block)) {
      return {
        record,
        health: undefined,
        ailment: 'recovering',
        urgency: 0,
        unconfirmedSince: null,
      };
    }
    const hopeful = this.healthOf(record, null);
    const unconfirmedSince = hopeful.unconfirmed.length === 0 ? null : (since ?? Date.now());
    const health = unconfirmedSince === null ? hopeful : this.healthOf(record, unconfirmedSince);
    const diagnosis = diagnose(health, this.parts.registry.directory);
    return diagnosis && { record, health, ...diagnosis, unconfirmedSince };
  }
}
