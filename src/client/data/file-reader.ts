import { throwIfAborted } from '../abort.js';
import { backOff } from '../calls/backoff.js';
import { Failure, reasonOf } from '../failures.js';
import { locateAgain, type Extent } from './locations.js';
import { readReplica } from './replica-reader.js';
import { linkOf } from './suspects.js';
import { nameOf, type Transfer } from './transfer.js';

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
        problems.push(`${linkOf(node)}: ${reasonOf(error)}`);
      }
      if (position === extent.end) return;
    }

    fruitlessRounds = position > positionBefore ? 0 : fruitlessRounds + 1;
    if (fruitlessRounds === MAX_FRUITLESS_ROUNDS) {
      const causes = problems.join('; ') || 'no live DataNode has it';
      throw new Failure('EIO', `no replica of ${nameOf(block)} can be read (${causes})`);
    }
    if (fruitlessRounds > 0)
      await backOff(FIRST_BACKOFF_STEP + fruitlessRounds - 1, transfer.signal);
    block = await locateAgain(transfer, path, block);
  }
}
