/** When the automatic mode acts. It is told the time, and does no I/O. */
import type { Settings } from '../../settings/settings.js';
import type { Survey } from './draft.js';
import type { Plan } from './plan.js';
import { planRebalancing } from './policy.js';

type PacerSettings = Pick<
  Settings,
  'rebalanceCoolDownMs' | 'rebalanceMergeAfterMs' | 'rebalanceMinLoad'
>;

export class Pacer {
  /** Since when every look has called for changes, with the same table and NameNodes. */
  private need: { readonly since: number; readonly situation: string } | undefined;
  /** By path. Only the time between two looks that could both judge the load counts. */
  private coldForMs = new Map<string, number>();
  /** Undefined if the last look could not judge the load. */
  private judgedAt: number | undefined;

  constructor(private readonly settings: PacerSettings) {}

  /** Returns a plan if it is to be carried out now. */
  consider(survey: Survey, now: number): Plan | undefined {
    const { rebalanceCoolDownMs, rebalanceMergeAfterMs, rebalanceMinLoad } = this.settings;
    const elapsedMs = now - (this.judgedAt ?? now);
    const coldForMs = (path: string) => {
      const before = this.coldForMs.get(path);
      return before === undefined ? 0 : before + elapsedMs;
    };
    const plan = planRebalancing(survey, {
      minLoad: rebalanceMinLoad,
      mayMerge: (path) => coldForMs(path) >= rebalanceMergeAfterMs,
    });
    const isJudged = plan.verdict === 'even' || plan.verdict === 'uneven';
    if (isJudged) this.coldForMs = new Map(plan.coldMounts.map((path) => [path, coldForMs(path)]));
    this.judgedAt = isJudged ? now : undefined;
    if (plan.changes.length === 0) {
      this.need = undefined;
      return undefined;
    }
    const situation = JSON.stringify([survey.table.version, survey.namenodes]);
    if (this.need?.situation !== situation) this.need = { since: now, situation };
    if (now - this.need.since < rebalanceCoolDownMs) return undefined;
    this.need = undefined;
    return plan;
  }

  /** After a failure: the next plan waits for a whole cool-down, and the gap is not cold time. */
  startOver(): void {
    this.need = undefined;
    this.judgedAt = undefined;
  }
}
