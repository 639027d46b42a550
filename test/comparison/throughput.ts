/** Banyan and the best-tuned HDFS, side by side. */
import { startBanyan, startHdfs, type Contender } from './contenders.js';
import { runRound, warmUp, type Plan, type Turn } from './rounds.js';

export interface ThroughputPlan extends Plan {
  readonly directory: string;
  readonly handlerCounts: readonly number[];
  readonly warmUpRounds: number;
  readonly rounds: number;
}

export interface Throughput {
  /** For each handler count, the geometric mean of the operations' rates in its trial round. */
  readonly trials: readonly { handlers: number; perSecond: number }[];
  readonly rival: string;
  readonly banyan: readonly Turn[];
  readonly hdfs: readonly Turn[];
}

function geometricMean(values: number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

export async function compareThroughput(plan: ThroughputPlan): Promise<Throughput> {
  const started: Contender[] = [];
  try {
    const banyan = await startBanyan(plan.directory);
    started.push(banyan);
    // One more round stands for HDFS's trial, so that both begin with the same history.
    await warmUp(banyan, plan.warmUpRounds + 1, plan);

    const trials = [];
    let best: { hdfs: Contender; perSecond: number } | undefined;
    for (const handlers of plan.handlerCounts) {
      const hdfs = await startHdfs(plan.directory, handlers);
      started.push(hdfs);
      await warmUp(hdfs, plan.warmUpRounds, plan);
      const trial = await runRound('Trial', [hdfs], plan);
      const perSecond = geometricMean(trial.map((turn) => turn.perSecond));
      trials.push({ handlers, perSecond });
      if (best && best.perSecond >= perSecond) {
        await hdfs.stop();
      } else {
        await best?.hdfs.stop();
        best = { hdfs, perSecond };
      }
    }
    if (!best) throw new Error('There is no handler count to try');

    const turns: Turn[] = [];
    for (let round = 1; round <= plan.rounds; round++) {
      const order = round % 2 === 1 ? [best.hdfs, banyan] : [banyan, best.hdfs];
      turns.push(...(await runRound(`Round ${round}`, order, plan)));
    }
    return {
      trials,
      rival: best.hdfs.name,
      banyan: turns.filter(({ contender }) => contender === banyan.name),
      hdfs: turns.filter(({ contender }) => contender !== banyan.name),
    };
  } finally {
    await Promise.all(started.map((contender) => contender.stop()));
  }
}
