import { expect, test } from 'vitest';
import { chmodFigures, formatFigures, treeMoveFigures } from './figures.js';

test('the worst time is the longest, the worst rate the lowest, and a missed goal shows', () => {
  const figures = [
    ...treeMoveFigures(1000, [9, 50.1, 20]),
    ...chmodFigures('here', { inodes: 5, perSecond: [300_000, 99_999, 100_000] }),
  ];

  expect(formatFigures(figures).replace(/ +/g, ' ').split('\n').slice(1)).toEqual([
    'Move of a tree of 1,000 files, median of 3 20.0 ms ≤ 50 yes',
    'Move of a tree of 1,000 files, worst 50.1 ms ≤ 50 NO',
    'chmod -R of 5 inodes here, median of 3 100,000/s ≥ 100,000 yes',
    'chmod -R of 5 inodes here, worst 99,999/s ≥ 100,000 NO',
  ]);
});
