import { LRUCache } from 'lru-cache';
import { readBlockRecords, type BlockRecord } from '../../dbschema/block-records.js';
import { readFilePlaces } from '../../dbschema/file-places.js';
import type { Block } from '../../dbschema/rows.js';
import { infoOf, typeOf } from '../../placement/descriptions.js';
import { numbersOf, type Location } from '../../placement/directory.js';
import { OwnerProtocol, type RecoveryAttempt } from '../../protocol/banyan/owner-protocol.js';
import { exception } from '../../protocol/exceptions.js';
import { NO_TOKEN, type RecoveringBlock } from '../../protocol/messages/blocks.js';
import type { CommitBlockSynchronizationRequest } from '../../protocol/messages/datanode-protocol.js';
import type { ValueOf } from '../../protocol/schema.js';
import type { Datanode } from '../nodes/datanode.js';
import type { RecoveryOrder } from '../nodes/orders.js';
import { referenceTo } from './owners.js';
import { participantsIn } from './participants.js';
import { patienceMs, type RepairParts } from './parts.js';
import { checkIsEmpty, checkNothingIsCut } from './recovery-losses.js';
import type { Witnesses } from './witnesses.js';

type Attempt = ValueOf<typeof RecoveryAttempt>;

const MAX_REMEMBERED_ATTEMPTS = 100_000;
/** A stock DataNode goes through a heartbeat's recoveries one by one. */
const MAX_PER_HEARTBEAT = 200;
/** With the usual heartbeat, this is HDFS's 90 seconds. */
const PATIENCES_PER_ATTEMPT = 3;

/** Has the DataNodes of a block agree on its length, for a lost writer or a truncation. */
export class Recoveries {
  private readonly attempts = new LRUCache<bigint, { order: RecoveryOrder; expiry: number }>({
    maxSize: MAX_REMEMBERED_ATTEMPTS,
    sizeCalculation: () => 1,
  });

  constructor(
    private readonly parts: RepairParts,
    private readonly witnesses: Witnesses,
  ) {}

  /** Whether an attempt could begin now. A new one would void the one that is under way. */
  isDue(record: BlockRecord): boolean {
    const isUnderWay = (this.attempts.get(record.block.id)?.expiry ?? 0) > performance.now();
    return !isUnderWay && this.leadersFor(record).length > 0;
  }

  async begin(blockId: bigint, path: string): Promise<void> {
    const { database, owners, registry, settings } = this.parts;
    // It is read again, for the sake of reports that have come since it was found to be due.
    const [stored] = await readBlockRecords(database, [blockId]);
    if (!stored) return;
    const { attempt } = await owners.ask(path, OwnerProtocol.methods.beginRecovery, {
      block: referenceTo(stored.block, path),
      newestStamp: Math.max(0, ...stored.replicas.map(({ stamp }) => stamp)),
    });
    if (!attempt) return;
    const { stamp, length, storages, isTruncation } = attempt;
    const state = isTruncation ? 'truncating' : 'recovering';
    const block: Block = { ...stored.block, stamp, length, storages, state };
    const holders = participantsIn({ ...stored, block }, registry.directory);
    const leaders = this.leadersFor({ ...stored, block });
    const others = leaders.filter(
      ({ uuid }) => uuid !== this.attempts.get(block.id)?.order.takenBy,
    );
    const order = {
      recovery: describe(registry.directory.blockPoolId, block.id, attempt, holders),
      takenBy: undefined,
    };
    for (const node of others.length > 0 ? others : leaders)
      node.orders.recoveries.set(block.id, order);
    const expiry = performance.now() + PATIENCES_PER_ATTEMPT * patienceMs(settings);
    this.attempts.set(block.id, { order, expiry });
  }

  async finish(outcome: ValueOf<typeof CommitBlockSynchronizationRequest>): Promise<void> {
    const { database, registry, owners, logger } = this.parts;
    const { blockId } = outcome.block;
    const length = outcome.deleteBlock ? 0 : outcome.newLength;
    const [record] = await readBlockRecords(database, [blockId]);
    const fileIds = record ? [record.block.fileId] : [];
    const [place] = (await readFilePlaces(database, fileIds)).values();
    if (!record || !place) {
      if (length === 0) return;
      throw exception('IO', `No file has blk_${blockId}`);
    }
    const holders = outcome.newTaragets.flatMap(
      ({ datanodeUuid }, index) =>
        registry.directory.find(datanodeUuid, outcome.newTargetStorages[index]) ?? [],
    );
    if (length === 0) await checkIsEmpty(this.parts, this.witnesses, record);
    else checkNothingIsCut(this.parts, record, length, holders);

    await owners.ask(place.path, OwnerProtocol.methods.finishRecovery, {
      block: referenceTo(record.block, place.path),
      newStamp: outcome.newGenStamp,
      length,
      storages: holders.length > 0 ? numbersOf(holders) : [...record.block.storages],
    });
    this.attempts.delete(blockId);
    logger.info(`Recovered blk_${blockId} of ${JSON.stringify(place.path)} with ${length} bytes`);
  }

  private leadersFor(record: BlockRecord): Datanode[] {
    const { registry } = this.parts;
    // Only a report shows that a truncation is one of a restored database, and long since done.
    const needsReport = record.block.state === 'truncating';
    return participantsIn(record, registry.directory)
      .map(({ node }) => registry.find(node.uuid)!)
      .filter(({ state, isRegistered }) => state === 'live' && isRegistered)
      .filter(({ hasReported }) => hasReported || !needsReport)
      .filter(({ orders }) => orders.recoveries.size < MAX_PER_HEARTBEAT);
  }
}

function describe(
  poolId: string,
  blockId: bigint,
  { stamp, newStamp, length, isTruncation }: Attempt,
  holders: readonly Location[],
): ValueOf<typeof RecoveringBlock> {
  return {
    newGenStamp: newStamp,
    block: {
      b: { poolId, blockId, generationStamp: stamp, numBytes: length },
      offset: -1,
      corrupt: false,
      blockToken: NO_TOKEN,
      locs: holders.map(({ node }) => infoOf(node)),
      isCached: holders.map(() => false),
      storageTypes: holders.map(({ storage }) => typeOf(storage)),
      storageIDs: holders.map(({ storage }) => storage.storageId),
    },
    truncateBlock: isTruncation ? { blockId, genStamp: newStamp, numBytes: length } : undefined,
  };
}
