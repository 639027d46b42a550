/** Changes the attributes of everything below a directory, a level at a time. */
import type { Sql } from './database.js';
import { fromStoredText, toStoredText } from './stored-text.js';

export interface AttributeChange {
  readonly clearBits: number;
  readonly setBits: number;
  /** For directories, and for files that anyone could execute before. */
  readonly setBitsIfExecutable: number;
  readonly owner: string | undefined;
  readonly group: string | undefined;
}

/** An inode that the caller may not change. */
export interface Stranger {
  readonly parentId: number;
  readonly name: string;
}

interface Subdirectory {
  parent_id: number;
  name: string;
  id: number;
  children: number;
}

const DIRECTORIES_PER_PAGE = 1000;
/** Directories are taken together until they have this many children. */
const ROWS_PER_STATEMENT = 100_000;

/** 73 is the three execute bits. A symbolic link keeps its mode. */
const NEW_VALUES = `
  CASE WHEN replication = 0 THEN mode
       ELSE (mode & ~$2::integer) | $3::integer |
            CASE WHEN is_directory OR mode & 73 <> 0 THEN $4::integer ELSE 0 END
  END,
  coalesce($5::text, owner_name),
  coalesce($6::text, group_name)`;

/**
 * If `requiredOwner` is given and something belongs to another, it stops and returns that inode. The
 * caller must then roll back.
 */
export async function changeAttributesBelow(
  sql: Sql,
  parentIds: readonly number[],
  change: AttributeChange,
  requiredOwner: string | undefined,
): Promise<Stranger | undefined> {
  const stranger =
    requiredOwner !== undefined && (await findStranger(sql, parentIds, requiredOwner));
  if (stranger) return stranger;
  await changeChildren(sql, parentIds, change);

  for (let after = { parent_id: 0, name: '' }; ;) {
    const page = await sql.query<Subdirectory>(
      `SELECT parent_id, name, id, file_count + directory_count AS children FROM inodes
        WHERE parent_id = ANY($1) AND is_directory AND (parent_id, name) > ($2, $3)
        ORDER BY parent_id, name LIMIT $4`,
      [parentIds, after.parent_id, after.name, DIRECTORIES_PER_PAGE],
    );
    for (const ids of inGroups(page)) {
      const found = await changeAttributesBelow(sql, ids, change, requiredOwner);
      if (found) return found;
    }
    if (page.length < DIRECTORIES_PER_PAGE) return undefined;
    after = page.at(-1)!;
  }
}

async function findStranger(
  sql: Sql,
  parentIds: readonly number[],
  owner: string,
): Promise<Stranger | undefined> {
  const [row] = await sql.query<Stranger>(
    `SELECT parent_id AS "parentId", name FROM inodes
      WHERE parent_id = ANY($1) AND owner_name <> $2 LIMIT 1`,
    [parentIds, toStoredText(owner)],
  );
  return row && { parentId: row.parentId, name: fromStoredText(row.name) };
}

async function changeChildren(
  sql: Sql,
  parentIds: readonly number[],
  { clearBits, setBits, setBitsIfExecutable, owner, group }: AttributeChange,
): Promise<void> {
  const names = [owner, group].map((name) => (name === undefined ? null : toStoredText(name)));
  await sql.query(
    `UPDATE inodes SET (mode, owner_name, group_name) = (${NEW_VALUES})
      WHERE parent_id = ANY($1) AND (mode, owner_name, group_name) <> (${NEW_VALUES})`,
    [parentIds, clearBits, setBits, setBitsIfExecutable, ...names],
  );
}

function* inGroups(directories: readonly Subdirectory[]): Generator<number[]> {
  let ids: number[] = [];
  let rows = 0;
  for (const { id, children } of directories) {
    if (children > 0) ids.push(id);
    rows += children;
    if (rows < ROWS_PER_STATEMENT) continue;
    yield ids;
    ids = [];
    rows = 0;
  }
  if (ids.length > 0) yield ids;
}
