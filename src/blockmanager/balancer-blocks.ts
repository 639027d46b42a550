import { afterPage, readBlockRecords, readIdsOnStorage } from '../dbschema/block-records.js';
import { LOWEST_BLOCK_ID } from '../dbschema/replicas.js';
import { isCommitted } from '../dbschema/rows.js';
import { typeOf } from '../placement/descriptions.js';
import { exception } from '../protocol/exceptions.js';
import type {
  BlockWithLocations,
  GetBlocksRequest,
} from '../protocol/messages/namenode-protocol.js';
import type { ValueOf } from '../protocol/schema.js';
import type { Storage } from './nodes/datanode.js';
import type { Examiner } from './repair/examiner.js';
import type { Health } from './repair/health.js';
import type { RepairParts } from './repair/parts.js';

type Offer = ValueOf<typeof BlockWithLocations>;

const PAGE = 500;
/** The Balancer asks again when it wants more. */
const MAX_PAGES = 40;
const MAX_BLOCKS = 5000;
/** What Hadoop takes when the request gives none. */
const USUAL_MIN_BLOCK_SIZE = 10 * 2 ** 20;

/** Offers the Balancer blocks to move. Each answer goes on where the last one ended. */
export class BalancerBlocks {
  private readonly cursors = new WeakMap<Storage, bigint>();

  constructor(
    private readonly parts: RepairParts,
    private readonly examiner: Examiner,
  ) {}

  async offer(request: ValueOf<typeof GetBlocksRequest>): Promise<Offer[]> {
    const { datanode, size, minBlockSize = USUAL_MIN_BLOCK_SIZE, storageType } = request;
    const node = this.parts.registry.find(datanode.datanodeUuid);
    if (!node)
      throw exception('HadoopIllegalArgument', `Datanode ${datanode.datanodeUuid} not found.`);
    if (size <= 0 || minBlockSize < 0)
      throw exception('IllegalArgument', 'The sizes must be positive');
    const storages = [...node.storages.values()].filter(
      ({ number, failed, type }) =>
        number !== undefined && !failed && type === (storageType ?? type),
    );

    const offers: Offer[] = [];
    for (const storage of storages) {
      let bytes = 0;
      for await (const health of this.walk(storage, Math.ceil(MAX_PAGES / storages.length))) {
        const isHere = health.live.some((replica) => replica.node.uuid === node.uuid);
        if (!isHere || health.block.length < minBlockSize) continue;
        offers.push(offerOf(health));
        bytes += health.block.length;
        if (bytes * storages.length >= size || offers.length >= MAX_BLOCKS) break;
      }
    }
    return offers;
  }

  /** Goes once round the storage, at most. */
  private async *walk(storage: Storage, pages: number): AsyncGenerator<Health> {
    const { database } = this.parts;
    const start = this.cursors.get(storage) ?? LOWEST_BLOCK_ID;
    let from = start;
    let hasWrapped = false;
    for (let page = 0; page < pages && !(hasWrapped && from >= start); page++) {
      const ids = await readIdsOnStorage(database, storage.number!, from, PAGE);
      const records = await readBlockRecords(
        database,
        ids.filter((id) => !hasWrapped || id < start),
      );
      for (const record of records.sort((left, right) =>
        left.block.id < right.block.id ? -1 : 1,
      )) {
        this.cursors.set(storage, afterPage([record.block.id], 1) ?? LOWEST_BLOCK_ID);
        if (isCommitted(record.block)) yield this.examiner.healthOf(record, null);
      }
      const next = afterPage(ids, PAGE);
      if (next === null && hasWrapped) return;
      hasWrapped ||= next === null;
      from = next ?? LOWEST_BLOCK_ID;
      this.cursors.set(storage, from);
    }
  }
}

function offerOf({ block, live, leaving, unconfirmed }: Health): Offer {
  const holders = [...live, ...leaving, ...unconfirmed];
  return {
    block: { blockId: block.id, genStamp: block.stamp, numBytes: block.length },
    datanodeUuids: holders.map(({ node }) => node.uuid),
    storageUuids: holders.map(({ storage }) => storage.storageId),
    storageTypes: holders.map(({ storage }) => typeOf(storage)),
  };
}
