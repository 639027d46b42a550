import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ScopeSet } from '../../src/namenode/partition/scopes.js';
import { seedFor } from '../support/random.js';

const names = fc.array(fc.constantFrom('a', 'b', '__proto__'), { maxLength: 3 });
const scope = fc.record({ names, isDeep: fc.boolean() });

const leadsTo = (above: string[], below: string[]) => above.every((name, at) => below[at] === name);
const holds = (outer, path: string[]) =>
  leadsTo(outer.names, path) && (outer.isDeep || outer.names.length === path.length);
const covers = (outer, inner) => holds(outer, inner.names) && (outer.isDeep || !inner.isDeep);

describe('a set of scopes', () => {
  it('answers as a plain list of them would, and lists none that another covers', () => {
    const property = fc.property(fc.array(scope, { maxLength: 5 }), scope, (scopes, asked) => {
      const set = new ScopeSet(scopes);
      const path = asked.names;
      expect({
        hasRow: set.hasRow([...path, 'more'], path.length),
        touches: set.touches(path),
        overlaps: set.overlaps(asked),
        covers: set.covers(asked),
      }).toEqual({
        hasRow: scopes.some((each) => holds(each, path)),
        touches: scopes.some((each) => holds(each, path) || leadsTo(path, each.names)),
        overlaps: scopes.some((each) => holds(each, path) || holds(asked, each.names)),
        covers: scopes.some((each) => covers(each, asked)),
      });

      const listed = set.toArray();
      for (const each of listed) expect(scopes).toContainEqual(each);
      for (const each of scopes)
        expect(listed.filter((outer) => covers(outer, each))).toHaveLength(1);
    });
    fc.assert(property, { seed: seedFor('scopes'), numRuns: 2000 });
  });
});
