/** Reads a storage's replicas a page at a time, to compare them with its full report. */
import { createHash } from 'node:crypto';
import { wordsOf } from '../protocol/bytes.js';
import { ReplicaColumns } from '../protocol/replica-columns.js';
import type { Sql } from './database.js';

/** Both ends are included. */
export interface IdRange {
  readonly first: bigint;
  readonly last: bigint;
}

/** The arrays are null if the count is 0. */
type PackedPage = { count: number } & Record<'ids' | 'stamps' | 'lengths' | 'finalized', Buffer>;

const INT8 = { oid: 20, bytes: 8 };
const BOOLEAN = { oid: 16, bytes: 1 };

const PAGE = `(SELECT block_id, stamp, length, finalized FROM replicas
                WHERE storage = $1 AND block_id BETWEEN $2 AND $3
                ORDER BY block_id LIMIT $4) AS page`;

/**
 * A storage's replicas with the lowest ids in the range, in no certain order. They come as binary
 * arrays, which cost both ends a fraction of what rows do.
 */
export async function readReplicas(
  sql: Sql,
  storage: number,
  { first, last }: IdRange,
  limit: number,
): Promise<ReplicaColumns> {
  const [page] = await sql.query<PackedPage>(
    `SELECT count(*) AS count,
            array_send(array_agg(block_id)) AS ids, array_send(array_agg(stamp)) AS stamps,
            array_send(array_agg(length)) AS lengths, array_send(array_agg(finalized)) AS finalized
       FROM ${PAGE}`,
    [storage, first, last, limit],
  );
  return unpack(page!);
}

/** True only if the range has just these rows, which are sorted. It spares reading them. */
export async function hasExactly(
  sql: Sql,
  storage: number,
  { first, last }: IdRange,
  replicas: ReplicaColumns,
): Promise<boolean> {
  const [page] = await sql.query<{ isSame: boolean | null }>(
    `SELECT sha256(array_send(array_agg(block_id)) || array_send(array_agg(stamp)) ||
                   array_send(array_agg(length)) || array_send(array_agg(finalized))) = $5 AS "isSame"
       FROM ${PAGE}`,
    [storage, first, last, replicas.size + 1, digestOf(replicas)],
  );
  return page!.isSame === true;
}

function digestOf(replicas: ReplicaColumns): Buffer {
  const { size } = replicas;
  const [ids, stamps, lengths] = [
    emptyArray(size, INT8),
    emptyArray(size, INT8),
    emptyArray(size, INT8),
  ];
  const finalized = emptyArray(size, BOOLEAN);
  const setNumber = (words: DataView, at: number, value: number) => {
    words.setInt32(at, Math.floor(value / 2 ** 32));
    words.setUint32(at + 4, value);
  };
  for (let index = 0; index < size; index++) {
    const at = elementAt(index, 8);
    ids.setInt32(at, replicas.highAt(index));
    ids.setUint32(at + 4, replicas.lowAt(index));
    setNumber(stamps, at, replicas.stamps[index]!);
    setNumber(lengths, at, replicas.lengths[index]!);
    finalized.setUint8(elementAt(index, 1), replicas.finalized[index]!);
  }
  return createHash('sha256').update(ids).update(stamps).update(lengths).update(finalized).digest();
}

function emptyArray(count: number, { oid, bytes }: typeof INT8): DataView {
  const words = new DataView(new ArrayBuffer(elementAt(count, bytes) - 4));
  // One dimension, no nulls, the element type, the length and the first index.
  for (const [index, word] of [1, 0, oid, count, 1].entries()) words.setInt32(4 * index, word);
  for (let index = 0; index < count; index++) words.setInt32(elementAt(index, bytes) - 4, bytes);
  return words;
}

function unpack(page: PackedPage): ReplicaColumns {
  const replicas = new ReplicaColumns(page.count);
  if (page.count === 0) return replicas;
  const [ids, stamps, lengths] = [wordsOf(page.ids), wordsOf(page.stamps), wordsOf(page.lengths)];
  const numberAt = (words: DataView, at: number) =>
    words.getInt32(at) * 2 ** 32 + words.getUint32(at + 4);
  for (let index = 0; index < page.count; index++) {
    const at = elementAt(index, 8);
    replicas.add(
      ids.getInt32(at),
      ids.getUint32(at + 4),
      numberAt(stamps, at),
      numberAt(lengths, at),
      page.finalized[elementAt(index, 1)] === 1,
    );
  }
  return replicas;
}

/** In a binary array of one dimension, five words come first, and each element has a length. */
function elementAt(index: number, elementBytes: number): number {
  return 20 + index * (4 + elementBytes) + 4;
}
