/** Rebalances a cluster unattended. Every NameNode runs this, and the longest-standing one acts. */
import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import type { Settings } from '../../settings/settings.js';
import { membersWith, type Coordination } from '../coordination.js';
import { PartitionAdmin } from '../partition-admin.js';
import { LOAD_WINDOW_MS } from './load-tree.js';
import { Pacer } from './pacer.js';
import { applyPlan, describeChange } from './plan.js';

export interface AutoRebalancerOptions {
  /** Of the NameNode in this process. */
  readonly id: string;
  readonly coordination: Coordination;
  readonly secret: string;
  readonly settings: Settings;
  readonly logger: Logger;
}

export interface AutoRebalancer {
  close(): Promise<void>;
}

const LOOKS_PER_COOL_DOWN = 4;

export function startAutoRebalancer(options: AutoRebalancerOptions): AutoRebalancer {
  return options.settings.rebalanceAuto ? new Loop(options) : { close: () => Promise.resolve() };
}

class Loop implements AutoRebalancer {
  private readonly admin: PartitionAdmin;
  private readonly closing = new AbortController();
  private readonly ended: Promise<void>;
  /** Only while it is this NameNode's turn: what it saw in an earlier turn has gaps. */
  private pacer: Pacer | undefined;
  private lastTrouble: string | undefined;

  constructor(private readonly options: AutoRebalancerOptions) {
    this.admin = new PartitionAdmin(options);
    this.ended = this.run();
  }

  close(): Promise<void> {
    this.closing.abort();
    this.admin.close();
    return this.ended;
  }

  private async run(): Promise<void> {
    const { signal } = this.closing;
    const { rebalanceCoolDownMs } = this.options.settings;
    const intervalMs = Math.min(LOAD_WINDOW_MS / 2, rebalanceCoolDownMs / LOOKS_PER_COOL_DOWN);
    while (!signal.aborted) {
      try {
        await sleep(intervalMs, undefined, { signal });
        await this.look();
        this.lastTrouble = undefined;
      } catch (error) {
        this.putOff(describeError(error));
      }
    }
  }

  /** If two act at once, each change's expected version stops one of them. */
  private async look(): Promise<void> {
    const { id, coordination, settings, logger } = this.options;
    const namenodes = membersWith('namenode', coordination.view);
    if (namenodes.length < 2 || namenodes[0]?.id !== id) {
      this.pacer = undefined;
      return;
    }
    this.pacer ??= new Pacer(settings);
    const plan = this.pacer.consider(await this.admin.survey(), performance.now());
    if (!plan) return;
    await applyPlan(
      plan,
      (change) => this.admin.changeMounts(change),
      (done) => logger.info(`Rebalanced: ${describeChange(done)}. ${done.reason}`),
    );
  }

  private putOff(trouble: string): void {
    if (this.closing.signal.aborted) return;
    this.pacer?.startOver();
    if (trouble !== this.lastTrouble)
      this.options.logger.warn(`Rebalancing is put off. ${trouble}`);
    this.lastTrouble = trouble;
  }
}
