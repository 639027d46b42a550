import { expect, onTestFinished, test } from 'vitest';
import { buildWithout, SAFEGUARDS } from './sabotage.js';
import { Stage } from './stage.js';

const ATTEMPTS = 12;
/**
 * Only a NameNode that wakes needs a fence, and odd seeds always pause one. Even seeds can hold up
 * the log of one NameNode alone. Seeds that are six apart share a cluster.
 */
const FIRST_SEED = { fencing: 5, 'the wait for the log': 4 };

// A hang or a crash does not count: the checker itself has to show that an answer was wrong.
test.for(Object.keys(SAFEGUARDS))('without %s, a history is not linearizable', async (name) => {
  const { program, folder } = await buildWithout(name);
  const stage = new Stage({ program, evidence: folder });
  onTestFinished(() => stage.close());
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const { summary, report, isViolation } = await stage.play(FIRST_SEED[name] + 6 * attempt);
    process.stdout.write(`Without ${name}, ${summary}\n`);
    if (isViolation) return void process.stdout.write(`${report}\n`);
  }
  expect.fail(`None of ${ATTEMPTS} seeds has noticed`);
});
