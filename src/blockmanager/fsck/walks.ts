/** The two orders in which inodes are checked. */
import type { Sql } from '../../dbschema/database.js';
import { readFirstChildren, readInodeRange } from '../../dbschema/fsck-reads.js';
import { readChildren, readInodesById, readInodesByKey } from '../../dbschema/namespace-reads.js';
import { ROOT_ID, type Inode } from '../../dbschema/rows.js';
import { inspectPage, type Page } from './inspection.js';
import { PAGE, type CheckParts } from './parts.js';

/** By id, which no rename changes: each inode is met once, whether or not a path leads to it. */
export async function* walkAll(parts: CheckParts, last: number): AsyncGenerator<Page> {
  for (let after = Number.MIN_SAFE_INTEGER; ;) {
    const page = await inspectPage(parts, (sql) =>
      readInodeRange(sql, { after, last, limit: PAGE }),
    );
    if (page.inodes.length === 0) return;
    yield page;
    after = page.inodes.at(-1)!.id;
  }
}

export async function findId(sql: Sql, names: readonly string[]): Promise<number | undefined> {
  let id = ROOT_ID;
  for (const name of names) {
    const [inode] = await readInodesByKey(sql, [{ parentId: id, name }]);
    if (!inode) return undefined;
    id = inode.id;
  }
  return id;
}

/** Directories whose entries are still to come. */
interface Level {
  /** In ascending order. */
  readonly ids: readonly number[];
  /** The last entry that has been met of the first directory. */
  readonly after?: string;
}

/** Depth first, a page of directories at a time, so that memory holds one page for each level. */
export async function* walkSubtree(parts: CheckParts, topId: number): AsyncGenerator<Page> {
  const top = await inspectPage(parts, (sql) => readInodesById(sql, [topId]));
  yield top;
  const levels = [levelBelow(top)];
  while (levels.length > 0) {
    const level = levels.pop()!;
    if (level.ids.length === 0) continue;
    const page = await inspectPage(parts, (sql) => readEntries(sql, level));
    const last = page.inodes.at(-1);
    if (!last) continue;
    yield page;
    const ids = level.ids.filter((id) => id >= last.parentId);
    levels.push({ ids, after: last.name }, levelBelow(page));
  }
}

async function readEntries(sql: Sql, { ids, after }: Level): Promise<Inode[]> {
  if (after === undefined) return readFirstChildren(sql, ids, PAGE);
  const range = { parentId: ids[0]!, after, limit: PAGE, directoriesOnly: false };
  const rest = await readChildren(sql, range);
  if (rest.length === PAGE) return rest;
  return [...rest, ...(await readFirstChildren(sql, ids.slice(1), PAGE - rest.length))];
}

/** A directory whose id is stored twice may lie within itself, and is not entered. */
function levelBelow({ inspected }: Page): Level {
  const ids = inspected
    .filter(({ breaches }) => !breaches.some(({ kind }) => kind === 'duplicate-id'))
    .flatMap(({ inode }) => (inode.isDirectory ? inode.id : []));
  return { ids: ids.sort((left, right) => left - right) };
}
