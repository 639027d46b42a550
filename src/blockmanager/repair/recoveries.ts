import { LRUCache } from 'lru-cache';
import { readBlockRecords, type BlockRecord } from '../../dbschema/block-records.js';
import { readFilePlaces } from '../../dbschema/file-places.js';
import { infoOf, typeOf } from '../../placement/descriptions.js';
import { numbersOf, type Location } from '../../placement/directory.js';
import { OwnerProtocol, type RecoveryAttempt } from '../../protocol/banyan/owner-protocol.js';
import { exception } from '../../protocol/exceptions.js';
import { NO_TOKEN, type RecoveringBlock } from '../../protocol/messages/blocks.js';
import type { CommitBlockSynchronizationRequest } from '../../protocol/messages/datanode-protocol.js';
import type { ValueOf } from '../../protocol/schema.js';
import type { RecoveryOrder } from '../nodes/orders.js';
import { referenceTo } from './owners.js';
import { patienceMs, type RepairParts } from './parts.js';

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

  constructor(private readonly parts: RepairParts) {}

  /** Whether an attempt could begin now. A new one would void the one that is under way. */
  isDue({ block }: BlockRecord): boolean {
    const isUnderWay = (this.attempts.get(block.id)?.expiry ?? 0) > performance.now();
    return !isUnderWay && this.leadersAmong(this.holdersOf(block.storages)).length > 0;
  }

  async begin(record: BlockRecord, path: string): Promise<void> {
    const { owners, registry, settings } = this.parts;
    const { block } = record;
    const { attempt } = await owners.ask(
      path,
      OwnerProtocol.methods.beginRecovery,
      referenceTo(block, path),
    );
    if (!attempt) return;
    const holders = this.participantsIn(attempt, record);
    const leaders = this.leadersAmong(holders);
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
    if (length === 0) this.checkIsEmpty(record);

    const holders = outcome.newTaragets.flatMap(
      ({ datanodeUuid }, index) =>
        registry.directory.find(datanodeUuid, outcome.newTargetStorages[index]) ?? [],
    );
    await owners.ask(place.path, OwnerProtocol.methods.finishRecovery, {
      block: referenceTo(record.block, place.path),
      newStamp: outcome.newGenStamp,
      length,
      storages: holders.length > 0 ? numbersOf(holders) : [...record.block.storages],
    });
    this.attempts.delete(blockId);
    logger.info(`Recovered blk_${blockId} of ${JSON.stringify(place.path)} with ${length} bytes`);
  }

  /**
   * A stock DataNode calls a block empty when those that answered had nothing. That proves it only if
   * one of them has a replica, since every acknowledged byte has reached them all.
   */
  private checkIsEmpty({ block, replicas }: BlockRecord): void {
    const { registry, settings } = this.parts;
    const current = replicas.filter(({ stamp }) => stamp >= block.stamp);
    const hasAnswered = ({ storage: number }: { storage: number }) => {
      const location = registry.directory.storage(number);
      const node = location && !location.storage.failed && registry.find(location.node.uuid);
      return (
        node &&
        node.isRegistered &&
        performance.now() - node.heardAt < 2 * settings.heartbeatIntervalMs
      );
    };
    if (current.length === 0 || current.some(hasAnswered)) return;
    throw exception(
      'IO',
      `blk_${block.id} is kept: its replicas are on DataNodes that have not answered`,
    );
  }

  private holdersOf(storages: readonly number[]): Location[] {
    const { directory } = this.parts.registry;
    return storages
      .flatMap((number) => directory.storage(number) ?? [])
      .filter(({ node }) => node.state !== 'dead');
  }

  private participantsIn(attempt: Attempt, { replicas }: BlockRecord): Location[] {
    const holders = this.holdersOf(attempt.storages);
    // A stock DataNode refuses finalized replicas of two lengths, as a half-done truncation leaves them.
    const cut = replicas.filter(
      ({ stamp, length }) => stamp > attempt.stamp && length === attempt.length,
    );
    const done = attempt.isTruncation ? this.holdersOf(cut.map(({ storage }) => storage)) : [];
    if (done.length > 0) return done;
    // It also waits long for each node that does not answer.
    const heard = holders.filter(({ node }) => node.state === 'live');
    return heard.length > 1 ? heard : holders;
  }

  private leadersAmong(holders: readonly Location[]) {
    return holders
      .map(({ node }) => this.parts.registry.find(node.uuid)!)
      .filter(
        ({ state, isRegistered, orders }) =>
          state === 'live' && isRegistered && orders.recoveries.size < MAX_PER_HEARTBEAT,
      );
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
