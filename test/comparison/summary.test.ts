import { expect, test } from 'vitest';
import { OPERATIONS } from '../../src/bench/operations.js';
import { formatThroughput, median } from './summary.js';

function turnsAt(rates) {
  return rates.flatMap((perSecond) =>
    OPERATIONS.map((operation) => ({
      operation,
      perSecond,
      perSecondUntilFlushed: perSecond / 2,
      p99Ms: 1,
      startedQuiet: perSecond !== 100,
    })),
  );
}

test('the median of an even count lies between the middle two', () => {
  expect([median([100, 9, 20]), median([100, 9, 20, 30])]).toEqual([20, 25]);
});

test("the flush counts against Banyan's rate, and never against HDFS's", () => {
  const banyan = turnsAt([900, 6000, 600]);
  const hdfs = turnsAt([100, 300, 400]);

  const text = formatThroughput({ trials: [], rival: 'HDFS', banyan, hdfs }).replace(/ +/g, ' ');

  expect(text).toContain('rename 900 600 to 6,000 300 100 to 400 3.00×');
  expect(text).toContain('rename 450 300 to 3,000 300 100 to 400 1.50×');
  expect(text).toContain('6 of 36 turns began on a busy machine');
});
