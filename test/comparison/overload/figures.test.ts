import { expect, it } from 'vitest';
import { formatGrowth } from './figures.js';

const MIB = 2 ** 20;

it.each([
  ['levels off', [100, 280, 300, 250, 240, 315, 290], '300 315 5.0% met'],
  ['keeps growing', [100, 260, 280, 300, 320, 340, 360], '300 360 20.0% MISSED'],
  ['could not be read', [100, 100, 100, 100, 100, 100, NaN], '100 NaN NaN% MISSED'],
])('gives a verdict on memory that %s', (_, samplesInMib, expected) => {
  const table = formatGrowth({ nn1: samplesInMib.map((mib) => mib * MIB) });
  expect(table.replaceAll(/ +/g, ' ')).toContain(`nn1 ${expected}`);
});
