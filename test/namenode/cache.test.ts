import { describe, expect, it } from 'vitest';
import { NamespaceCache } from '../../src/namenode/cache/namespace-cache.js';
import { Pins } from '../../src/namenode/cache/pins.js';
import { bySignedBytes } from '../support/hdfs-calls.js';
import { Random, seedFor } from '../support/random.js';
import { randomBlock, randomInode, randomName } from './random-rows.js';

const PARENTS = [16385, 2 ** 32 + 16385, 2 ** 44 - 1];
const nobody = { saw() {} };
const put = (row, action = 'insert') => ({ kind: 'inode', action, row });
const remove = (row) => ({ kind: 'inode', action: 'delete', row });

function emptyFile(index: number, more = {}) {
  const name = `file-${String(index).padStart(15, '0')}`;
  const now = Date.now();
  return {
    ...{ isDirectory: false, parentId: 20_000 + (index % 100), name, id: 10 ** 9 + index },
    ...{ mode: 0o644, owner: 'user', group: 'group', modifiedAt: now, accessedAt: now - 1e9 },
    ...{ length: 0, space: 0, replication: 3, blockSize: 2 ** 27, blockCount: 0, lease: null },
    ...more,
  };
}

describe('the cache', () => {
  it.each([
    { limit: 20_000, start: 0 },
    { limit: 2 ** 24, start: 0 },
    { limit: 50_000, start: 2 ** 32 - 2000 },
  ])('is never wrong and keeps what is pinned ($limit bytes, from $start)', ({ limit, start }) => {
    const random = new Random(seedFor(`cache of ${limit} bytes`));
    const pins = new Pins(start);
    const cache = new NamespaceCache(limit, pins, random.below(2 ** 31));
    const names = [...new Set(Array.from({ length: 150 }, () => randomName(random)))];
    const truth = new Map(PARENTS.map((parentId) => [parentId, new Map()]));
    let position = start;

    for (let step = 0; step < 8000; step++) {
      const parentId = random.pick(PARENTS);
      const name = random.pick(names);
      const children = truth.get(parentId);
      const known = children.get(name) ?? { row: null, position: 0 };

      let seen = 0;
      const cached = cache.child(parentId, name, { saw: (at) => (seen = at) });
      const isPinned = known.position > pins.released;
      if (isPinned || cached !== undefined) expect(cached).toEqual(known.row);
      expect(isPinned ? [known.position] : [0, known.position]).toContain(seen);
      if (known.row) expect(cache.inode(known.row.id, nobody)).toEqual(cached);

      if (random.chance(0.3)) {
        cache.offerInode(parentId, name, isPinned ? randomInode(random) : known.row);
      } else {
        const id = known.row && random.chance(0.5) ? known.row.id : step * 2 ** 30 + step;
        const totals = { modifiedAt: step, space: step * 2 ** 30 };
        const onlyTotals = id === known.row?.id && known.row.isDirectory && random.chance(0.8);
        const row = onlyTotals
          ? { ...known.row, ...totals }
          : { ...randomInode(random), parentId, name, id };
        const isDeletion = known.row !== null && random.chance(0.25);
        const removal = known.row && (isDeletion || id !== known.row.id) ? [remove(known.row)] : [];
        const addition = isDeletion ? [] : [put(row, id === known.row?.id ? 'update' : 'insert')];
        cache.apply([...removal, ...addition], ++position);
        children.set(name, { row: isDeletion ? null : row, position });
        if (known.row && (isDeletion || id !== known.row.id)) {
          expect(cache.inode(known.row.id, nobody)).toBeUndefined();
        }
      }
      if (pins.bytes > limit / 2 || random.chance(0.02)) pins.markFlushed(position);
      expect(cache.usedBytes).toBeLessThanOrEqual(limit);

      if (step % 20 !== 0) continue;
      const files = [...children.values()]
        .map(({ row }) => row)
        .filter((row) => row?.isDirectory === false);
      const cachedFiles = files.filter((row) => cache.knows(parentId, row.name));
      const expected = cachedFiles
        .filter((row) => bySignedBytes(row.name, name) > 0)
        .sort((left, right) => bySignedBytes(left.name, right.name));
      expect(cache.childrenAfter(parentId, 'files', name, 30, nobody)).toEqual(
        expected.slice(0, 30),
      );
      expect(cache.hasAll({ id: parentId, fileCount: files.length }, 'files')).toBe(
        cachedFiles.length === files.length,
      );
    }
  });

  it('keeps the totals of more directories than it holds as objects, and lists them in order', () => {
    const cache = new NamespaceCache(2 ** 24, new Pins(0));
    const directories = Array.from({ length: 10_000 }, (_, index) => ({
      ...{ isDirectory: true, parentId: 1, name: `${(index * 7919) % 10_000}`, id: 100 + index },
      ...{ mode: 0o755, owner: 'user', group: 'group', modifiedAt: 1, accessedAt: 0 },
      ...{ length: 0, space: 0, fileCount: 0, directoryCount: 0, extras: '', ledger: '' },
    }));
    const updated = directories.map((row) => ({ ...row, fileCount: row.id, space: 2 ** 50 }));
    for (const [index, row] of directories.entries()) {
      cache.apply([put(row)], 1);
      cache.child(row.parentId, row.name, nobody);
      cache.apply([put(updated[index], 'update')], 1);
    }
    updated.sort((left, right) => bySignedBytes(left.name, right.name));
    expect(cache.childrenAfter(1, 'directories', '', 10_000, nobody)).toEqual(updated);
  });

  it('gives back any block', () => {
    const random = new Random(seedFor('cached blocks'));
    const cache = new NamespaceCache(2 ** 20, new Pins(0));
    for (let count = 0; count < 1000; count++) {
      const block = randomBlock(random);
      cache.apply([{ kind: 'block', action: 'insert', row: block }], 1);
      expect(cache.block(block.fileId, block.ordinal, nobody)).toEqual(block);
    }
  });

  it('keeps a flushed change until the reads that began before its flush have ended', () => {
    const pins = new Pins(0);
    const cache = new NamespaceCache(4000, pins);
    const deleted = emptyFile(0);
    const crowdOut = () => {
      for (let index = 1; index < 500; index++) {
        const file = emptyFile(index, { parentId: 1 });
        cache.offerInode(file.parentId, file.name, file);
      }
    };
    const slowLoad = pins.hold();
    cache.apply([remove(deleted)], 1);
    pins.markFlushed(1);
    crowdOut();
    cache.offerInode(deleted.parentId, deleted.name, deleted);
    expect(cache.child(deleted.parentId, deleted.name, nobody)).toBeNull();

    pins.letGo(slowLoad);
    crowdOut();
    expect(cache.knows(deleted.parentId, deleted.name)).toBe(false);
    expect(pins.bytes).toBe(0);
  });

  it('counts 92 bytes for an empty file with a 20-byte name', () => {
    const cache = new NamespaceCache(2 ** 30, new Pins(0));
    const count = 100_000;
    for (let index = 0; index < count; index++) cache.apply([put(emptyFile(index))], 1);
    expect(cache.inodeCount).toBe(count);
    expect(Math.round(cache.usedBytes / count)).toBe(92);
  });

  it('counts owners that no two files share against its limit', () => {
    const cache = new NamespaceCache(100_000, new Pins(0));
    for (let index = 0; index < 5000; index++) {
      const file = emptyFile(index, { owner: String(index).padEnd(1000) });
      cache.offerInode(file.parentId, file.name, file);
    }
    expect(cache.inodeCount).toBeGreaterThan(0);
    expect(cache.inodeCount).toBeLessThan(100);
  });
});
