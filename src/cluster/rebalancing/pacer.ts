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
  private coldSince = new Map<string, number>();

  constructor(private readonly settings: PacerSettings) {}

  /** Returns a plan if it is to be carried out now. */
  consider(survey: Survey, now: number): Plan | undefined {
    const { rebalanceCoolDownMs, rebalanceMergeAfterMs, rebalanceMinLoad } = this.settings;
    const plan = planRebalancing(survey, {
      minLoad: rebalanceMinLoad,
      mayMerge: (path) => now - (this.coldSince.get(path) ?? now) >= rebalanceMergeAfterMs,
    });
    if (plan.verdict === 'even' || plan.verdict === 'uneven') {
      const sinceOf = (path: string) => this.coldSince.get(path) ?? now;
      this.coldSince = new Map(plan.coldMounts.map((path) => [path, sinceOf(path)]));
    }
    if (plan.changes.length === 0) {
      this.startOver();
      return undefined;
    }
    const situation = JSON.stringify([survey.table.version, survey.namenodes]);
    if (this.need?.situation !== situation) this.need = { since: now, situation };
    if (now - this.need.since < rebalanceCoolDownMs) return undefined;
    this.startOver();
    return plan;
  }

  /** Has the next plan wait for a whole cool-down. */
  startOver(): void {
    this.need = undefined;
  }
}
