import { countAilingBlocks, countDoomedReplicas } from '../../dbschema/block-counts.js';
import { sparingly } from '../counting.js';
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

const DOOMED_COUNT_PAUSE_MS = 1000;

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

  const countAiling = sparingly(async () => {
    examiner.hasWritten = false;
    await countAilingBlocks(parts.database).catch((error: unknown) => {
      examiner.hasWritten = true;
      throw error;
    });
  });
  const countDoomed = sparingly(() => countDoomedReplicas(parts.database), DOOMED_COUNT_PAUSE_MS);

  return {
    ...specialists,
    departures,
    steps: {
      // These two alone write the list of ailing blocks, and so take turns.
      'The repair of blocks': async () =>
        [await rounds.step(), await repairer.step()].includes(true),
      'The departure of DataNodes': () => departures.step(),
      'The count of ailing blocks': async () => {
        if (examiner.hasWritten) await countAiling();
        return false;
      },
      'The count of replicas to delete': () => countDoomed().then(() => false),
    },
    async close() {
      witnesses.close();
      await repairer.close();
    },
  };
}
