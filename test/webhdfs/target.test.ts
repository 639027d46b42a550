import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatTarget, parseTarget } from '../../src/proxy/webhdfs/target.js';
import { seedFor } from '../support/random.js';

const anyText = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ unit: fc.constantFrom(...'%2Bb+;&=?#/:\\"\r\n ') }),
);

test('any path and value come back from a URL, which has only characters that are safe in a header', () => {
  const property = fc.property(anyText, anyText, (name, value) => {
    const target = { path: `/${name}`, query: [['destination', value] as const] };
    const url = formatTarget(target);
    expect(url).toMatch(/^[\w%/.~*!'()-]+\?destination=[\w%:.~*!'()-]*$/);
    expect(parseTarget(url)).toEqual(target);
  });
  fc.assert(property, { seed: seedFor('WebHDFS URLs'), numRuns: 1000 });
});
