import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { Coordination } from '../cluster/coordination.js';
import { leaseBlockIds, leaseInodeIds, readClusterIdentity } from '../dbschema/cluster.js';
import type { ClusterIdentity } from '../dbschema/cluster.js';
import { Database } from '../dbschema/database.js';
import { markStoppedCleanly } from '../dbschema/namenodes.js';
import { throughOutages } from '../dbschema/outage.js';
import { readPublishedDatanodes } from '../dbschema/published-datanodes.js';
import { readLastCalls, type LastCall } from '../dbschema/saved-replies.js';
import { describeError } from '../logging/errors.js';
import type { RpcService } from '../protocol/rpc/call.js';
import { NamespaceCache } from './cache/namespace-cache.js';
import { Pins } from './cache/pins.js';
import { openLog, type StorageOptions } from './check-recovery.js';
import { DatanodeDirectory } from './datanodes/directory.js';
import { followDatanodes } from './datanodes/follow.js';
import { Flusher } from './flush/flusher.js';
import { Reaper } from './flush/reaper.js';
import { recover, type Recovered } from './flush/recovery.js';
import { LeaseClock } from './lease-clock.js';
import { EditLog } from './log/edit-log.js';
import type { LogStore } from './log/log-store.js';
import { Admission } from './pipeline/admission.js';
import { IdRange } from './pipeline/id-range.js';
import { Loader } from './pipeline/loader.js';
import { Pipeline, type PipelineParts } from './pipeline/pipeline.js';
import { MAX_REMEMBERED_CLIENTS, RetryCache } from './pipeline/retry-cache.js';
import { Users } from './pipeline/users.js';
import { servicesOf } from './service/services.js';

export interface NameNodeOptions extends StorageOptions {
  readonly cacheBytes: number;
  readonly superuser: string;
  readonly coordination: Coordination;
  readonly secret: string;
}

export interface NameNodeStats {
  readonly epoch: number;
  readonly cachedRows: number;
  readonly cacheBytes: number;
  readonly cacheLimitBytes: number;
  /** Of log records that the database does not have yet. */
  readonly unflushedBytes: number;
  readonly logPosition: number;
  readonly flushedPosition: number;
  /** Calls that are waiting for the database. */
  readonly waitingCalls: number;
}

const MAX_REMEMBERED_WRITERS = 50_000;
/** An orderly stop gives up on the flush when it has not advanced for this long. */
const STOP_PATIENCE_MS = 5000;

/** Recovers the edit log, and resolves once the NameNode can serve. */
export async function startNameNode(options: NameNodeOptions): Promise<NameNode> {
  const { id: namenode, settings, logger } = options;
  const database = new Database(options.databaseUrl, logger);
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  let store: LogStore | undefined;
  let server: NameNode | undefined;
  try {
    const identity = await readClusterIdentity(database);
    store = await openLog(options, identity);
    const { signal } = stopping;
    const acceptLoss = settings.acceptLostLog;
    const recovered = await recover({ database, store, namenode, acceptLoss, logger, signal });
    const lastCalls = await readLastCalls(database, MAX_REMEMBERED_CLIENTS);
    server = new NameNode(options, { ...recovered, identity, store, lastCalls, stopping });
    await server.prepare();
    return server;
  } catch (error) {
    if (!server) stopping.abort();
    await (server ? server.close() : Promise.all([store?.close(), database.close()]));
    throw error;
  }
}

interface Foundations extends Recovered {
  readonly identity: ClusterIdentity;
  readonly store: LogStore;
  readonly lastCalls: readonly LastCall[];
  readonly stopping: AbortController;
}

/** Wires the cache, the log, the flush and the pipeline together, and stops them in order. */
export class NameNode {
  readonly services: RpcService[];
  /** Resolves if the NameNode has halted. It then answers nothing, and its process should exit. */
  readonly failure: Promise<Error>;
  /** Misses have connections of their own, so that no number of them can hold up the flush. */
  private readonly readPool: Database;
  private readonly parts: PipelineParts;
  private readonly pipeline: Pipeline;
  private readonly background: Promise<void>[];
  private reportFailure!: (error: Error) => void;
  private closed: Promise<void> | undefined;

  constructor(
    private readonly options: NameNodeOptions,
    private readonly foundations: Foundations,
  ) {
    const { target, identity } = foundations;
    this.failure = new Promise((resolve) => (this.reportFailure = resolve));
    this.readPool = new Database(options.databaseUrl, options.logger);
    const reaper = new Reaper(target);
    this.parts = this.assemble(reaper);
    this.pipeline = new Pipeline(this.parts);
    this.parts.pins.onRelease = () => this.pipeline.notifyRoom();
    this.services = servicesOf(this.pipeline, this.parts, identity);
    this.background = [
      this.parts.flusher.run(),
      reaper.run(),
      followDatanodes(this.parts.datanodes, target),
    ].map((loop) => loop.catch((error: unknown) => this.halt(error)));
  }

  /** Fetches what writes need, so that they can go on without the database from the start. */
  async prepare(): Promise<void> {
    const { datanodes, inodeIds, blockIds } = this.parts;
    datanodes.replace(await readPublishedDatanodes(this.foundations.target.database));
    await inodeIds.refill();
    await blockIds.refill();
  }

  stats(): NameNodeStats {
    const { cache, flusher, log } = this.parts;
    return {
      epoch: this.foundations.target.run.epoch,
      cachedRows: cache.inodeCount,
      cacheBytes: cache.usedBytes,
      cacheLimitBytes: cache.limitBytes,
      unflushedBytes: flusher.unflushedBytes + log.undurableBytes,
      logPosition: log.durablePosition,
      flushedPosition: flusher.flushedPosition,
      waitingCalls: this.pipeline.waitingCalls,
    };
  }

  /** Flushes and stops. What cannot be flushed stays in the log for the next start. */
  close(): Promise<void> {
    return (this.closed ??= this.shutDown());
  }

  /** Stops answering and flushing at once, as a crash would. */
  halt(cause: unknown): void {
    const { stopping } = this.foundations;
    if (stopping.signal.aborted) return;
    stopping.abort();
    this.parts.log.halt();
    const error = cause instanceof Error ? cause : new Error(describeError(cause));
    this.pipeline.close(`The NameNode has halted: ${error.message}`);
    this.reportFailure(error);
  }

  private assemble(reaper: Reaper): PipelineParts {
    const { cacheBytes, settings, superuser } = this.options;
    const { target, position, store, identity, lastCalls } = this.foundations;
    const { database } = target;
    const pins = new Pins(position);
    const cache = new NamespaceCache(cacheBytes, pins);
    const flusher = new Flusher(target, position, settings.flushIntervalMs, (batch) => {
      pins.markFlushed(batch.position);
      this.pipeline.notifyRoom();
      if (batch.queuesReaping) reaper.wake();
      return store.trim(batch.position);
    });
    const log = new EditLog(store, target.run.epoch, position, {
      onDurable: (record) => {
        flusher.add(record);
        this.pipeline.notifyRoom();
      },
      onFailure: (error) => this.halt(error),
    });
    const idsFrom = (lease: typeof leaseInodeIds) =>
      new IdRange((count) =>
        throughOutages({ ...target, activity: 'A request for ids' }, () => lease(database, count)),
      );
    return {
      cache,
      pins,
      log,
      store,
      flusher,
      settings,
      loader: new Loader(this.readPool, cache, pins),
      admission: new Admission(log, flusher, pins, cacheBytes, settings.maxBacklogBytes),
      retryCache: new RetryCache(lastCalls, position, Date.now()),
      inodeIds: idsFrom(leaseInodeIds),
      blockIds: idsFrom(leaseBlockIds),
      writers: new LRUCache({ maxSize: MAX_REMEMBERED_WRITERS, sizeCalculation: () => 1 }),
      users: new Users(superuser, settings.superuserGroup),
      datanodes: new DatanodeDirectory(identity.blockPoolId),
      leases: new LeaseClock(),
      halt: (error) => this.halt(error),
    };
  }

  private async shutDown(): Promise<void> {
    const { target, store, stopping } = this.foundations;
    this.pipeline.close('The NameNode is stopping');
    try {
      if (!stopping.signal.aborted) await this.flushEverything();
    } catch (error) {
      target.logger.warn(`The next start will replay the edit log. ${describeError(error)}`);
    }
    stopping.abort();
    this.parts.log.halt();
    this.parts.users.close();
    await Promise.all(this.background);
    await store.close();
    await Promise.all([target.database.close(), this.readPool.close()]);
  }

  private async flushEverything(): Promise<void> {
    const { log, flusher } = this.parts;
    const flushed = flusher.flushThrough(log.lastPosition);
    while (flusher.flushedPosition < log.lastPosition) {
      const before = flusher.flushedPosition;
      await Promise.race([flushed, sleep(STOP_PATIENCE_MS, null, { ref: false })]);
      if (flusher.flushedPosition === before)
        throw new Error(flusher.trouble ?? 'The flush stalled');
    }
    const { database, run } = this.foundations.target;
    await markStoppedCleanly(database, run, log.lastPosition);
  }
}
