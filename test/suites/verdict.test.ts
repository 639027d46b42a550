import { expect, test } from 'vitest';
import { countsTable, shortfalls } from './verdict.js';

const results = (outcome, id = 'a') =>
  outcome ? [{ suite: 'Suite', id, name: id, outcome, detail: '' }] : [];

test.each([
  ['passed', 'passed', 0],
  ['passed', 'skipped', 1],
  ['passed', 'failed', 1],
  ['passed', undefined, 1],
  ['skipped', 'passed', 0],
  ['skipped', 'skipped', 0],
  ['skipped', 'failed', 1],
  ['failed', 'failed', 0],
  [undefined, 'failed', 1],
])('a test that is %s on HDFS and %s on Banyan makes %i shortfalls', (hdfs, banyan, count) => {
  expect(shortfalls(results(hdfs), results(banyan))).toHaveLength(count);
});

test('the table counts each side', () => {
  const hdfs = [...results('passed'), ...results('skipped', 'b')];
  expect(countsTable('Title', hdfs, results('failed'))).toMatch(
    /^All +2 +1 +1 +0 +\| +1 +0 +0 +1$/m,
  );
});
