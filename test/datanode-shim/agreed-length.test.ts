import fc from 'fast-check';
import { expect, test } from 'vitest';
import { agreedLength } from '../../src/datanode-shim/recovery/agreed-length.js';

/** Each replica is written as "STATE LENGTH", and then its stamp if that is not 1. */
function settle(replicas: string[], findings = {}) {
  const holdings = replicas.map((text) => {
    const [state, length, stamp = 1] = text.split(' ');
    return { state, length: Number(length), stamp: Number(stamp) };
  });
  return agreedLength({ holdings, allAnswered: true, recordedLength: 0, ...findings });
}

test.each([
  [['RBW 30', 'RBW 20', 'RWR 10'], {}, 20],
  [['RBW 30', 'RBW 0'], {}, 30],
  [['RWR 30', 'RWR 10'], {}, 30],
  [['FINALIZED 30', 'RBW 30', 'RWR 10'], {}, 30],
  [['FINALIZED 10', 'RBW 30', 'RBW 40'], {}, 30],
  [['FINALIZED 20 2', 'RBW 30'], {}, 20],
  [['RBW 10', 'RWR 30'], { recordedLength: 20 }, 30],
  [['RWR 10'], { recordedLength: 20 }, 10],
  [['FINALIZED 20 2', 'FINALIZED 30'], { truncateTo: 20 }, 20],
  [[], {}, 0],
  [['RBW 0'], { allAnswered: false }, 0],
])('%j with %j settle on %i', (replicas, findings, length) => {
  expect(settle(replicas, findings)).toBe(length);
});

test.each([
  [[], { allAnswered: false }, 'the others may'],
  [['RWR 0'], { allAnswered: false }, 'the others may'],
  [['FINALIZED 0'], { allAnswered: false }, 'the others may'],
  [[], { recordedLength: 20 }, '20 bytes on record'],
  [['RWR 10'], { allAnswered: false, recordedLength: 20 }, '20 bytes on record'],
  [['FINALIZED 10'], { truncateTo: 20 }, 'can be cut to 20'],
])('%j with %j are left for a later try', (replicas, findings, reason) => {
  expect(() => settle(replicas, findings)).toThrow(reason);
});

test('acknowledged bytes are kept while any replica that answers has them', () => {
  const replica = fc.record({
    restarted: fc.boolean(),
    excess: fc.integer({ min: -100, max: 100 }),
  });
  fc.assert(
    fc.property(fc.array(replica, { minLength: 1 }), fc.boolean(), (replicas, allAnswered) => {
      const lengths = replicas.map(
        ({ restarted, excess }) => 100 + (restarted ? excess : Math.abs(excess)),
      );
      fc.pre(Math.max(...lengths) >= 100);
      const texts = replicas.map(
        ({ restarted }, at) => `${restarted ? 'RWR' : 'RBW'} ${lengths[at]}`,
      );
      const length = settle(texts, { allAnswered });

      expect(length).toBeGreaterThanOrEqual(100);
      expect(lengths).toContain(length);
    }),
  );
});
