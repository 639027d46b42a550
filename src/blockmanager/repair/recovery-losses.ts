/**
 * A stock DataNode settles a recovery among those that have answered it. These checks refuse an
 * outcome that gives up bytes which another may have; the next attempt then asks that one.
 */
import type { BlockRecord } from '../../dbschema/block-records.js';
import type { Location } from '../../placement/directory.js';
import { exception } from '../../protocol/exceptions.js';
import { holdersOf, isCutShort, type Holder } from './participants.js';
import type { RepairParts } from './parts.js';
import type { Witnesses } from './witnesses.js';

type Testimony = 'nothing was acknowledged' | 'has nothing' | 'may have data';

export async function checkIsEmpty(
  { registry }: RepairParts,
  witnesses: Witnesses,
  record: BlockRecord,
): Promise<void> {
  const { block, replicas } = record;
  async function hear({ node, row }: Holder): Promise<Testimony> {
    const visible = await witnesses.visibleLength(node, block).catch(() => undefined);
    if (visible === 'absent') return 'has nothing';
    if (typeof visible !== 'number') return row ? 'may have data' : 'has nothing';
    if (visible >= 0) return visible === 0 ? 'nothing was acknowledged' : 'may have data';
    // After its restart, a DataNode tells the length only in its full report.
    const isEmpty = row?.length === 0 && registry.find(node.uuid)!.hasReported;
    return isEmpty ? 'has nothing' : 'may have data';
  }

  const { named, others } = holdersOf(record, registry.directory);
  const holders = [...named, ...others];
  const testimonies = await Promise.all(holders.map(hear));
  // Every acknowledged byte has reached the whole pipeline, so one empty replica there is proof.
  if (testimonies.slice(0, named.length).includes('nothing was acknowledged')) return;
  const isOutOfReach = replicas.some(
    (replica) => replica.stamp >= block.stamp && !holders.some(({ row }) => row === replica),
  );
  if (!isOutOfReach && !testimonies.includes('may have data')) return;
  throw exception('IO', `blk_${block.id} is kept: a DataNode that took no part may have its data`);
}

export function checkNothingIsCut(
  { registry }: RepairParts,
  record: BlockRecord,
  length: number,
  agreed: readonly Location[],
): void {
  const { block } = record;
  if (length >= block.length) return;
  const absentee = holdersOf(record, registry.directory).named.find(
    (holder) =>
      holder.row && !isCutShort(holder, record) && !agreed.some(({ node }) => node === holder.node),
  );
  if (!absentee) return;
  throw exception(
    'IO',
    `blk_${block.id} had ${block.length} bytes, which DataNode ${absentee.node.uuid} may still have`,
  );
}
