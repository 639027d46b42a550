import { expect, onTestFinished, test } from 'vitest';
import { buildWithout, SAFEGUARDS } from './sabotage.js';
import { Stage } from './stage.js';

/** These share a cluster, on role commands. */
const SEEDS = Array.from({ length: 12 }, (_, index) => 4 + 6 * index);

// A hang or a crash does not count: the checker itself has to show that an answer was wrong.
test.for(Object.keys(SAFEGUARDS))('without %s, a history is not linearizable', async (name) => {
  const { program, folder } = await buildWithout(name);
  const stage = new Stage({ program, evidence: folder });
  onTestFinished(() => stage.close());
  for (const seed of SEEDS) {
    const { summary, report, isViolation } = await stage.play(seed);
    process.stdout.write(`Without ${name}, ${summary}\n`);
    if (isViolation) return void process.stdout.write(`${report}\n`);
  }
  expect.fail(`None of ${SEEDS.length} seeds has noticed`);
});
