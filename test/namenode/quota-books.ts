import { expect } from 'vitest';
import { extrasOf } from '../../src/dbschema/extras.js';
import { ledgerOf } from '../../src/dbschema/ledger.js';
import { INODE, toInode } from '../../src/dbschema/namespace-reads.js';
import { childCount, ROOT_ID } from '../../src/dbschema/rows.js';

/** Holds the stored ledgers to what is below them. Everything must have been flushed. */
export async function expectBalancedBooks(server) {
  const rows = await server.sql(`SELECT ${INODE} FROM banyan.inodes WHERE is_directory`);
  const directories = rows.map(toInode);
  const children = new Map(directories.map(({ id }) => [Number(id), []]));
  for (const directory of directories) children.get(Number(directory.parentId))?.push(directory);

  /** What is below a directory, credit included, and who has that credit. */
  function audit(directory, path: string, isUnderQuota: boolean) {
    const { quota } = extrasOf(directory);
    const below = {
      names: BigInt(childCount(directory)),
      space: BigInt(directory.space),
      borrowers: [],
    };
    for (const child of children.get(Number(directory.id))) {
      const inner = audit(child, `${path}/${child.name}`, isUnderQuota || quota !== undefined);
      const { credit } = ledgerOf(child);
      below.names += inner.names + (credit?.names ?? 0n);
      below.space += inner.space + (credit?.space ?? 0n);
      for (const rest of [...inner.borrowers, ...(credit ? [''] : [])])
        below.borrowers.push(`/${child.name}${rest}`);
    }
    const { charged, borrowers, credit } = ledgerOf(directory);
    expect({ charged, borrowers: borrowers.toSorted() }, path).toEqual({
      charged: quota && { names: below.names + 1n, space: below.space },
      borrowers: quota ? below.borrowers.toSorted() : [],
    });
    if (!isUnderQuota) expect(credit, path).toBeUndefined();
    for (const kind of borrowers.length > 0 ? ['names', 'space'] : [])
      expect(charged[kind], `${path} has lent too much`).toBeLessThanOrEqual(
        quota[kind] ?? Infinity,
      );
    return below;
  }
  if (directories.some(({ ledger, extras }) => ledger + extras !== ''))
    audit(
      directories.find(({ id }) => Number(id) === ROOT_ID),
      '',
      false,
    );
}
