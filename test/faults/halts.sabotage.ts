import { expect, onTestFinished, test } from 'vitest';
import { buildChecker } from './checker.js';
import { buildThatHalts, HALT_MESSAGE } from './sabotage.js';
import { Stage } from './stage.js';

/** Both flush every 50 ms. */
const SEEDS = { 'role commands': 6, 'the supervisor': 1 };

test.for(Object.keys(SEEDS))('under %s, a NameNode that halts fails the seed', async (kind) => {
  await buildChecker();
  const { program, folder } = await buildThatHalts();
  const stage = new Stage({ program, evidence: folder });
  onTestFinished(() => stage.close());
  const { summary, report, isPass } = await stage.play(SEEDS[kind]);
  process.stdout.write(`${summary}\n${report}\n`);
  expect(report).toMatch(new RegExp(`ended wrongly: nn\\d exited with code 1: ${HALT_MESSAGE}`));
  expect(isPass).toBe(false);
});
