/** The files and blocks that the reports are about. They are written straight into the database. */
import { leaseBlockIds, leaseInodeIds } from '../../../src/dbschema/cluster.js';
import type { Database } from '../../../src/dbschema/database.js';
import { NO_PARENT, ROOT_ID } from '../../../src/dbschema/rows.js';
import { ReplicaState, type ReportedReplica } from '../../../src/protocol/block-reports.js';
import { check } from '../partitions/rig.js';

const FILES_PER_DIRECTORY = 1000;
const FILES_PER_STATEMENT = 250_000;
const BLOCK_SIZE = 2 ** 27;
const FIRST_STAMP = 1001;
/** A storage has only some of a cluster's blocks. */
const ID_STRIDE = 37;

/** Each file has one block, with one replica. Lengths and stamps follow from the file's number. */
export class Inventory {
  private constructor(
    private readonly database: Database,
    readonly count: number,
    private readonly firstFileId: bigint,
    private readonly firstBlockId: bigint,
  ) {}

  /** It must come before the cluster's start, as a NameNode caches what the root holds. */
  static async withFiles(database: Database, count: number): Promise<Inventory> {
    const directories = Math.ceil(count / FILES_PER_DIRECTORY);
    const firstDirectoryId = await leaseInodeIds(database, directories);
    const firstFileId = await leaseInodeIds(database, count);
    const firstBlockId = await leaseBlockIds(database, count * ID_STRIDE);
    await database.query(
      `INSERT INTO inodes (parent_id, name, id, is_directory, mode, owner_name, group_name,
                           modified_at, accessed_at, length, space, file_count, directory_count)
       SELECT ${ROOT_ID}, 'd' || d, $1::bigint + d, true, 493, 'bench', 'bench', 0, 0,
              sum(${BLOCK_SIZE} - n % 1000), sum(${BLOCK_SIZE} - n % 1000), count(*), 0
         FROM (SELECT n, n / ${FILES_PER_DIRECTORY} AS d FROM generate_series(0, $2 - 1) n) files
        GROUP BY d`,
      [firstDirectoryId, count],
    );
    await database.query('UPDATE inodes SET directory_count = $1 WHERE parent_id = $2', [
      directories,
      NO_PARENT,
    ]);
    const inventory = new Inventory(database, count, firstFileId, firstBlockId);
    await inventory.insertForEach(
      `INSERT INTO inodes (parent_id, name, id, is_directory, mode, owner_name, group_name,
                           modified_at, accessed_at, length, space, block_size, block_count,
                           replication)
       SELECT $3::bigint + n / ${FILES_PER_DIRECTORY}, 'f' || n, $4::bigint + n, false, 420,
              'bench', 'bench', 0, 0, ${BLOCK_SIZE} - n % 1000, ${BLOCK_SIZE} - n % 1000,
              ${BLOCK_SIZE}, 1, 1`,
      [firstDirectoryId, firstFileId],
    );
    return inventory;
  }

  async addBlocks(storage: number): Promise<void> {
    await this.insertForEach(
      `INSERT INTO blocks (file_id, block_id, file_offset, length, stamp, issued_stamp, ordinal,
                           state, storages)
       SELECT $3::bigint + n, $4::bigint + n * ${ID_STRIDE}, 0, ${BLOCK_SIZE} - n % 1000,
              ${FIRST_STAMP} + n % 7, ${FIRST_STAMP} + n % 7, 0, 0, ARRAY[$5::integer]`,
      [this.firstFileId, this.firstBlockId, storage],
    );
  }

  pathOf(number: number): string {
    return `/d${Math.floor(number / FILES_PER_DIRECTORY)}/f${number}`;
  }

  replicaOf(number: number): ReportedReplica {
    return {
      id: this.firstBlockId + BigInt(number * ID_STRIDE),
      length: BLOCK_SIZE - (number % 1000),
      stamp: FIRST_STAMP + (number % 7),
      state: ReplicaState.FINALIZED,
    };
  }

  /** Every block must have its one replica, and none may ail. */
  async checkReplicas(storage: number): Promise<void> {
    const [found] = await this.database.query<Record<'rows' | 'matching' | 'ailing', number>>(
      `SELECT (SELECT count(*) FROM replicas) AS rows,
              (SELECT count(*) FROM replicas JOIN blocks USING (block_id, stamp, length)
                WHERE storage = $1 AND finalized AND NOT corrupt AND NOT doomed) AS matching,
              (SELECT count(*) FROM ailing_blocks) AS ailing`,
      [storage],
    );
    const { rows, matching, ailing } = found!;
    check(
      rows === this.count && matching === this.count && ailing === 0,
      `${this.count} blocks have ${rows} replicas, of which ${matching} match; ${ailing} ail`,
    );
  }

  private async insertForEach(statement: string, values: readonly unknown[]): Promise<void> {
    for (let first = 0; first < this.count; first += FILES_PER_STATEMENT) {
      const last = Math.min(this.count, first + FILES_PER_STATEMENT) - 1;
      const text = `${statement} FROM generate_series($1::bigint, $2::bigint) n`;
      await this.database.query(text, [first, last, ...values]);
    }
  }
}
