import { markCorrupt } from '../dbschema/verdicts.js';
import type { LocatedBlock } from '../protocol/messages/blocks.js';
import type { ValueOf } from '../protocol/schema.js';
import type { RepairParts } from './repair/parts.js';

/** Takes a reader's or a DataNode's word that replicas are damaged. That alone deletes nothing. */
export async function takeBadReplicas(
  { database, registry, logger }: RepairParts,
  blocks: readonly ValueOf<typeof LocatedBlock>[],
): Promise<void> {
  for (const { b, locs } of blocks) {
    if (b.poolId !== registry.directory.blockPoolId) continue;
    for (const node of new Set(locs.flatMap(({ id }) => registry.find(id.datanodeUuid) ?? []))) {
      const isNews = await markCorrupt(database, b.blockId, b.generationStamp, node.storageNumbers);
      if (isNews) logger.warn(`${node.name} has a corrupt replica of blk_${b.blockId}`);
    }
  }
}
