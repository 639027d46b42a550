/** Which DataNodes take part in a block's recovery. It does no I/O. */
import type { BlockRecord, StoredReplica } from '../../dbschema/block-records.js';
import type { DatanodeDirectory, Location } from '../../placement/directory.js';

/** A DataNode that is not dead, and should have a replica or has reported one. */
export interface Holder extends Location {
  /** Unless it has reported none with the block's stamp or a later one. */
  readonly row: StoredReplica | undefined;
}

/** Those of the pipeline, and the others that have reported a replica. */
export function holdersOf(
  { block, replicas }: BlockRecord,
  directory: DatanodeDirectory,
): { named: Holder[]; others: Holder[] } {
  const inReach = (storage: number) => {
    const location = directory.storage(storage);
    return location && location.node.state !== 'dead' ? [location] : [];
  };
  const reported = replicas
    .filter(({ stamp }) => stamp >= block.stamp)
    .flatMap((row) => inReach(row.storage).map((location) => ({ ...location, row })))
    .filter(({ storage }) => !storage.failed);
  const named = block.storages
    .flatMap(inReach)
    .map(
      (location) =>
        reported.find(({ node }) => node === location.node) ?? { ...location, row: undefined },
    );
  const others = reported.filter(
    (holder, index) =>
      !named.some(({ node }) => node === holder.node) &&
      reported.findIndex(({ node }) => node === holder.node) === index,
  );
  return { named, others };
}

/** Whether an earlier attempt has finalized it with less than the block is known to have had. */
export function isCutShort({ row }: Holder, { block }: BlockRecord): boolean {
  return row !== undefined && row.finalized && row.length < block.length;
}

export function participantsIn(record: BlockRecord, directory: DatanodeDirectory): Holder[] {
  const { block } = record;
  const { named, others } = holdersOf(record, directory);
  // A finalized replica decides the length, so one that missed an append may only be the last resort.
  const all = named.some(({ row }) => row) ? named : [...named, ...others];
  if (block.state === 'truncating') {
    // A stock DataNode refuses finalized replicas of two lengths, as a half-done truncation leaves them.
    const done = all.filter(
      ({ row }) => row && row.stamp > block.stamp && row.length === block.length,
    );
    if (done.length > 0) return done;
  }
  const longer = all.filter((holder) => !isCutShort(holder, record));
  const best = longer.some(({ row }) => row) ? longer : all;
  // A stock DataNode waits long for each node that does not answer.
  const heard = best.filter(({ node }) => node.state === 'live');
  return heard.length > 1 ? heard : best;
}
