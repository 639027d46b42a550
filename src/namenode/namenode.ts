import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  startAutoRebalancer,
  type AutoRebalancer,
} from '../cluster/rebalancing/auto-rebalancer.js';
import { readClusterIdentity } from '../dbschema/cluster.js';
import { Database } from '../dbschema/database.js';
import { markStoppedCleanly } from '../dbschema/namenodes.js';
import { readLastCalls } from '../dbschema/saved-replies.js';
import { describeError } from '../logging/errors.js';
import type { RpcService } from '../protocol/rpc/call.js';
import { assemble, type Foundations, type NameNodeOptions, type Parts } from './assemble.js';
import { openLog } from './check-recovery.js';
import { recover } from './flush/recovery.js';
import { expireLeases } from './lease-expiry.js';
import type { LogStore } from './log/log-store.js';
import { readFirstTable } from './partition/ownership.js';
import { Pipeline } from './pipeline/pipeline.js';
import { MAX_REMEMBERED_CLIENTS } from './pipeline/retry-cache.js';
import { clientServices } from './service/client-services.js';
import { ownerCalls } from './service/namespace-calls.js';
import { peerServices } from './service/peer-services.js';
import { userCalls } from './service/user-calls.js';

export interface NameNodeStats {
  readonly epoch: number;
  readonly cachedRows: number;
  readonly cacheBytes: number;
  readonly cacheLimitBytes: number;
  /** Of log records that the database does not have yet. */
  readonly unflushedBytes: number;
  readonly logPosition: number;
  readonly flushedPosition: number;
  /** Calls that are waiting for the database, or for a transaction. */
  readonly waitingCalls: number;
  readonly mountVersion: number;
  /** Transactions for which paths are frozen here, or are about to be. */
  readonly freezes: number;
}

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
    const table = await readFirstTable(database, namenode);
    server = new NameNode(options, { ...recovered, identity, store, table, lastCalls }, stopping);
    await server.prepare();
    return server;
  } catch (error) {
    if (!server) stopping.abort();
    await (server ? server.close() : Promise.all([store?.close(), database.close()]));
    throw error;
  }
}

/** Runs a NameNode's parts, and stops them in order. */
export class NameNode {
  readonly services: RpcService[];
  /** Resolves if the NameNode has halted. It then answers nothing, and its process should exit. */
  readonly failure: Promise<Error>;
  private readonly parts: Parts;
  private readonly pipeline: Pipeline;
  private readonly background: Promise<void>[];
  private readonly rebalancer: AutoRebalancer;
  private reportFailure!: (error: Error) => void;
  private closed: Promise<void> | undefined;

  constructor(
    options: NameNodeOptions,
    private readonly foundations: Foundations,
    private readonly stopping: AbortController,
  ) {
    const { target, identity } = foundations;
    this.failure = new Promise((resolve) => (this.reportFailure = resolve));
    this.parts = assemble(options, foundations, {
      onRoom: () => this.pipeline.notifyRoom(),
      runReadyCalls: () => this.pipeline.runReadyCalls(),
      halt: (error) => this.halt(error),
    });
    this.pipeline = new Pipeline(this.parts);
    const aboutUsers = userCalls(this.parts);
    const forClients = [
      ...clientServices(this.pipeline, this.parts, identity),
      ...aboutUsers.forClients,
    ];
    const calls = { forClients, forOwners: [...ownerCalls(this.pipeline), aboutUsers.forPeers] };
    const forPeers = peerServices(this.parts, options.secret, calls, () => this.stats());
    this.services = [...forClients, ...forPeers];
    this.background = [
      this.parts.flusher.run(),
      this.parts.reaper.run(),
      this.parts.follower.run(),
      expireLeases(this.parts, target),
    ].map((loop) => loop.catch((error: unknown) => this.halt(error)));
    this.rebalancer = startAutoRebalancer(options);
  }

  /** Fetches what writes need, so that they can go on without the database from the start. */
  async prepare(): Promise<void> {
    const { follower, inodeIds, blockIds, ownership, audit } = this.parts;
    await audit?.prepare();
    await follower.refresh();
    await inodeIds.refill();
    await blockIds.refill();
    ownership.follow();
  }

  stats(): NameNodeStats {
    const { cache, flusher, log, ownership, local } = this.parts;
    return {
      epoch: this.foundations.target.run.epoch,
      cachedRows: cache.inodeCount,
      cacheBytes: cache.usedBytes,
      cacheLimitBytes: cache.limitBytes,
      unflushedBytes: flusher.unflushedBytes + log.undurableBytes,
      logPosition: log.durablePosition,
      flushedPosition: flusher.flushedPosition,
      waitingCalls: this.pipeline.waitingCalls,
      mountVersion: ownership.table.version,
      freezes: local.freezes.count,
    };
  }

  /** Flushes and stops. What cannot be flushed stays in the log for the next start. */
  close(): Promise<void> {
    return (this.closed ??= this.shutDown());
  }

  /** Stops answering and flushing at once, as a crash would. */
  halt(cause: unknown): void {
    const { stopping } = this;
    if (stopping.signal.aborted) return;
    stopping.abort();
    this.parts.log.halt();
    const error = cause instanceof Error ? cause : new Error(describeError(cause));
    this.pipeline.close(`The NameNode has halted: ${error.message}`);
    this.reportFailure(error);
  }

  private async shutDown(): Promise<void> {
    const { stopping } = this;
    const { target, store } = this.foundations;
    const { readPool, transactionPool } = this.parts;
    this.pipeline.close('The NameNode is stopping');
    await this.rebalancer.close();
    try {
      if (!stopping.signal.aborted) await this.flushEverything();
    } catch (error) {
      target.logger.warn(`The next start will replay the edit log. ${describeError(error)}`);
    }
    stopping.abort();
    this.parts.log.halt();
    this.parts.users.close();
    await Promise.all(this.background);
    await Promise.all([store.close(), this.parts.audit?.close()]);
    await Promise.all([target.database, readPool, transactionPool].map((pool) => pool.close()));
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
