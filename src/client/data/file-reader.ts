import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import { throwIfAborted } from '../abort.js';
import { backOff } from '../calls/backoff.js';
import { Failure, reasonOf } from '../failures.js';
import { locateAgain, type Extent } from './locations.js';
import { DamageError, readReplica } from './replica-reader.js';
import { linkOf } from './suspects.js';
import { nameOf, onNodes, type Block, type Transfer } from './transfer.js';

/** How often every replica is tried without gaining a byte. The pauses add up to about 2 seconds. */
const MAX_FRUITLESS_ROUNDS = 4;
const FIRST_BACKOFF_STEP = 5;

export async function* readExtents(
  transfer: Transfer,
  path: string,
  extents: readonly Extent[],
): AsyncIterable<Buffer> {
  for (const extent of extents) yield* readExtent(transfer, path, extent);
}

/** When a replica fails, the next one goes on from the same byte. */
async function* readExtent(
  transfer: Transfer,
  path: string,
  extent: Extent,
): AsyncIterable<Buffer> {
  const { unreliableSources } = transfer.session;
  let { block, start: position } = extent;
  const damaged = new Set<string>();
  for (let fruitlessRounds = 0; ;) {
    const problems: string[] = [];
    const positionBefore = position;
    for (const node of unreliableSources.bestFirst(block.locs)) {
      try {
        for await (const data of readReplica(transfer, node, block, position, extent.end)) {
          position += data.length;
          yield data;
        }
      } catch (error) {
        throwIfAborted(transfer.signal);
        unreliableSources.add(node);
        if (error instanceof DamageError) damaged.add(node.id.datanodeUuid);
        problems.push(`${linkOf(node)}: ${reasonOf(error)}`);
      }
      if (position === extent.end) return reportDamage(transfer, block, damaged);
    }

    fruitlessRounds = position > positionBefore ? 0 : fruitlessRounds + 1;
    if (fruitlessRounds === MAX_FRUITLESS_ROUNDS) {
      // If several replicas all seem damaged, the fault is more likely on this machine.
      if (block.locs.length === 1) await reportDamage(transfer, block, damaged);
      const causes = problems.join('; ') || 'no live DataNode has it';
      throw new Failure('EIO', `no replica of ${nameOf(block)} can be read (${causes})`);
    }
    if (fruitlessRounds > 0)
      await backOff(FIRST_BACKOFF_STEP + fruitlessRounds - 1, transfer.signal);
    block = await locateAgain(transfer, path, block);
  }
}

async function reportDamage({ caller }: Transfer, block: Block, uuids: Set<string>): Promise<void> {
  const damaged = onNodes(block, ({ id }) => uuids.has(id.datanodeUuid));
  if (damaged.locs.length === 0) return;
  // The read does not depend on it, and the DataNode's own scanner will find the same.
  await caller
    .call(ClientProtocol.methods.reportBadBlocks, { blocks: [damaged] })
    .catch(() => undefined);
}
