import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  changeMounts,
  checkMountPath,
  MAX_MOUNT_PATH_BYTES,
  MAX_MOUNTS,
} from '../../src/cluster/mount-changes.js';
import { MountTable } from '../../src/cluster/mount-table.js';
import { HadoopException } from '../../src/protocol/exceptions.js';
import { joinPath, namesAlong } from '../../src/protocol/paths.js';
import { seedFor } from '../support/random.js';

const RUNNING = ['nn1', 'nn2', 'nn3'];
const ROOT = { path: '/', namenode: 'nn1' };
const TABLE = new MountTable(7, [{ path: '/a', namenode: 'nn2' }, ROOT]);

/** The reason, which must travel as the exception that the admin API takes for a refusal. */
function refusalOf(attempt) {
  try {
    attempt();
  } catch (error) {
    expect(error instanceof HadoopException && error.is('HadoopIllegalArgument')).toBe(true);
    return error.message;
  }
  return 'accepted';
}

describe('a mount path', () => {
  const longest = `/${'é'.repeat((MAX_MOUNT_PATH_BYTES - 2) / 2)}x`;

  test.each(['/', '/a b/c', '/données/😀', '/a/.reserved', '/...', longest])(
    'may be %s',
    (path) => {
      expect(checkMountPath(path)).toBe(path);
    },
  );

  test('loses a trailing slash', () => {
    expect(checkMountPath('/a/b/')).toBe('/a/b');
  });

  test.each([
    ['', 'does not begin with /'],
    ['a/b', 'does not begin with /'],
    ['hdfs://host/a', 'does not begin with /'],
    ['/a//b', 'an empty name'],
    ['/a/../b', '. or ..'],
    ['/a/.', '. or ..'],
    ['/a:b', 'a colon'],
    ['/a\nb', 'unprintable'],
    ['/a\0', 'unprintable'],
    ['/\ud800', 'unprintable'],
    ['/.reserved/raw', 'reserved'],
    [`${longest}x`, `longer than ${MAX_MOUNT_PATH_BYTES} bytes`],
  ])('may not be %j', (path, reason) => {
    expect(refusalOf(() => checkMountPath(path))).toContain(reason);
  });

  test('is not quoted back at any length', () => {
    expect(refusalOf(() => checkMountPath('/x'.repeat(1e6))).length).toBeLessThan(1000);
  });
});

describe('a change', () => {
  test.each([
    [{ action: 'add', path: '/b', namenode: 'nn9' }, /no NameNode "nn9".*nn1, nn2, nn3/],
    [{ action: 'move', path: '/a', namenode: 'nn9' }, /no NameNode "nn9"/],
    [{ action: 'add', path: '/a/', namenode: 'nn3' }, /\/a is already mounted, on nn2/],
    [{ action: 'move', path: '/b', namenode: 'nn3' }, /\/b is not a mount/],
    [{ action: 'remove', path: '/a/b' }, /\/a\/b is not a mount/],
    [{ action: 'remove', path: '/' }, /\/ is always mounted/],
  ])('%j is refused', (change, reason) => {
    expect(refusalOf(() => changeMounts(TABLE, change, RUNNING))).toMatch(reason);
  });

  test('adds nothing to a full table, but may still move and remove', () => {
    const others = Array.from({ length: MAX_MOUNTS - 2 }, (_, n) => ({ ...ROOT, path: `/${n}` }));
    const add = (table, path) =>
      changeMounts(table, { action: 'add', path, namenode: 'nn2' }, RUNNING);
    const full = add(new MountTable(1, [ROOT, ...others]), '/last');

    expect(refusalOf(() => add(full, '/more'))).toContain(`at most ${MAX_MOUNTS} mounts`);
    const moved = changeMounts(full, { action: 'move', path: '/0', namenode: 'nn3' }, RUNNING);
    const shrunk = changeMounts(moved, { action: 'remove', path: '/1' }, RUNNING);
    expect(add(shrunk, '/more').owners).toEqual(new Set(RUNNING));
  });
});

test('a table without / is refused', () => {
  expect(() => new MountTable(1, [{ ...ROOT, path: '/a' }])).toThrow('no mount for /');
});

describe('against the longest prefix, found the slow way', () => {
  // "a-" and "a!" sort between "/a" and "/a/…", and "ab" begins as "a" does.
  const NAMES = ['a', 'ab', 'a-', 'a!', '__proto__'];
  const anyNames = fc.array(fc.constantFrom(...NAMES), { maxLength: 3 });
  const anyChange = fc.record({
    action: fc.constantFrom('add', 'add', 'move', 'remove'),
    path: anyNames.map(joinPath),
    namenode: fc.constantFrom(...RUNNING, 'nn9'),
  });

  const isWithin = (path, above) => `${path}/`.startsWith(above === '/' ? '/' : `${above}/`);
  const mountsBelow = (model, path) =>
    [...model.keys()].filter((mount) => mount !== path && isWithin(mount, path));

  function ownerIn(model, path) {
    const above = [...model.keys()].filter((mount) => isWithin(path, mount));
    return model.get(above.sort((left, right) => right.length - left.length)[0]);
  }

  function isAllowed(model, { action, path, namenode }) {
    if (action === 'remove') return model.has(path) && path !== '/';
    return RUNNING.includes(namenode) && model.has(path) === (action === 'move');
  }

  function expectAgreement(table, model, names) {
    const path = joinPath(names);
    const below = mountsBelow(model, path);
    const children = new Set(below.map((mount) => namesAlong(mount)[names.length]));
    const childOwners = [...children].map((name) => ownerIn(model, joinPath([...names, name])));
    const longer = [...names, 'a'];

    expect(table.ownerOf(names)).toBe(ownerIn(model, path));
    expect(table.ownerOf(longer, names.length)).toBe(ownerIn(model, path));
    expect(table.ownerOfPath(`${path}/`.replaceAll('/', '//'))).toBe(ownerIn(model, path));
    expect(table.ownersBelow(longer, names.length)).toEqual(
      new Set(below.map((mount) => model.get(mount))),
    );
    expect(table.ownersOfChildren(longer, names.length).sort()).toEqual(childOwners.sort());
  }

  test('any series of changes gives the same owners, and leaves earlier tables as they were', () => {
    const changes = fc.array(anyChange, { maxLength: 40, size: 'max' });
    const agrees = fc.property(changes, fc.array(anyNames, { minLength: 3 }), (series, probes) => {
      const history = [{ table: new MountTable(1, [ROOT]), model: new Map([['/', 'nn1']]) }];
      for (const change of series) {
        const { table, model } = history.at(-1);
        const attempt = () => changeMounts(table, change, RUNNING);
        if (!isAllowed(model, change)) {
          expect(refusalOf(attempt)).not.toBe('accepted');
          continue;
        }
        const next = new Map(model).set(change.path, change.namenode);
        if (change.action === 'remove') next.delete(change.path);
        history.push({ table: attempt(), model: next });
      }
      for (const [index, { table, model }] of history.entries()) {
        expect(table.version).toBe(index + 1);
        expect(table.owners).toEqual(new Set(model.values()));
        const paths = [...model.keys()].sort();
        expect(table.mounts).toEqual(paths.map((path) => ({ path, namenode: model.get(path) })));
        for (const names of probes) expectAgreement(table, model, names);
      }
    });
    fc.assert(agrees, { seed: seedFor('mounts'), numRuns: 100 });
  });
});
