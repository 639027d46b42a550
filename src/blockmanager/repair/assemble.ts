import { countAilingBlocks } from '../../dbschema/block-counts.js';
import type { Publisher } from '../nodes/publisher.js';
import { Copies } from './copies.js';
import { Departures } from './departures.js';
import { Examiner } from './examiner.js';
import type { RepairParts } from './parts.js';
import { Recoveries } from './recoveries.js';
import { Repairer, type Specialists } from './repairer.js';
import { Rounds } from './rounds.js';
import { Tidier } from './tidier.js';
import { Witnesses } from './witnesses.js';

export interface Repair extends Specialists {
  readonly departures: Departures;
  /** Background work by its name. Each returns whether it has more to do at once. */
  readonly steps: Record<string, () => Promise<boolean>>;
  close(): Promise<void>;
}

/** Counting reads the whole list, so it may take only this share of the time. */
const COUNTING_SHARE = 0.02;

export function assembleRepair(parts: RepairParts, publisher: Publisher): Repair {
  const witnesses = new Witnesses(parts.registry.directory.blockPoolId);
  const examiner = new Examiner(parts);
  const specialists = {
    examiner,
    copies: new Copies(parts),
    tidier: new Tidier(parts, witnesses),
    recoveries: new Recoveries(parts, witnesses),
  };
  const repairer = new Repairer(parts, specialists);
  const rounds = new Rounds(parts, publisher, (ids) => repairer.review(ids));
  const departures = new Departures(parts, publisher, examiner);
  let nextCountAt = 0;

  async function count(): Promise<boolean> {
    const beganAt = performance.now();
    if (!examiner.hasWritten || beganAt < nextCountAt) return false;
    examiner.hasWritten = false;
    await countAilingBlocks(parts.database).catch((error: unknown) => {
      examiner.hasWritten = true;
      throw error;
    });
    nextCountAt = beganAt + (performance.now() - beganAt) / COUNTING_SHARE;
    return false;
  }

  return {
    ...specialists,
    departures,
    steps: {
      // These two alone write the list of ailing blocks, and so take turns.
      'The repair of blocks': async () =>
        [await rounds.step(), await repairer.step()].includes(true),
      'The departure of DataNodes': () => departures.step(),
      'The count of ailing blocks': count,
    },
    async close() {
      witnesses.close();
      await repairer.close();
    },
  };
}
