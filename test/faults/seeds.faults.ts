import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { buildChecker } from './checker.js';
import { inOrderOfShape } from './shapes.js';
import { Stage } from './stage.js';

/** Such as `7`, `1-200` or `3,10-12`. */
function parseSeeds(text: string) {
  return text.split(',').flatMap((range) => {
    const [, first, last = first] =
      /^(\d+)(?:-(\d+))?$/.exec(range)?.map((part) => part && +part) ?? [];
    if (!(first <= last)) throw new Error(`BANYAN_FAULT_SEEDS: expected N or N-M, not "${range}"`);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
}

const seeds = parseSeeds(process.env.BANYAN_FAULT_SEEDS ?? '1-4');
const atOnce = Number(process.env.BANYAN_FAULT_JOBS ?? 1);
if (!Number.isInteger(atOnce) || atOnce < 1) throw new Error('BANYAN_FAULT_JOBS: expected a count');
vi.setConfig({ maxConcurrency: atOnce });

const idle = Array.from({ length: atOnce }, () => new Stage());

beforeAll(buildChecker);
afterAll(() => Promise.all(idle.map((stage) => stage.close())));

test.concurrent.for(inOrderOfShape([...new Set(seeds)]))('seed %i', async (seed) => {
  const stage = idle.pop();
  const { summary, report, isPass } = await stage.play(seed).finally(() => idle.push(stage));
  process.stdout.write(`${summary}\n`);
  const advice = `To repeat it: BANYAN_FAULT_SEEDS=${seed} npm run test:faults`;
  expect(isPass, `${report}\n${advice}\n`).toBe(true);
});
