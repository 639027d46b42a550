import { LRUCache } from 'lru-cache';
import type { LastCall } from '../../dbschema/saved-replies.js';
import { ByteReader } from '../../protocol/bytes.js';
import type { RpcCall } from '../../protocol/rpc/call.js';
import type { SavedReply } from '../log/entry-codec.js';
import { isNoLater, ReplyGeneration, type FoundReply } from './reply-generation.js';

/** How long a retry is recognised, as in HDFS. */
export const REPLY_LIFETIME_MS = 600_000;
export const MAX_REMEMBERED_CLIENTS = 20_000;

type CallIdentity = Pick<RpcCall, 'clientId' | 'callId' | 'retryCount'>;

/** Where a waiting call gets its earlier reply, from the database or from a duplicate that wins. */
export interface EarlierReply {
  readonly key: string;
  found: FoundReply | undefined;
  /** The last term in which the database was known to have no reply but `found`. */
  checkedIn: number | undefined;
}

function keyOf({ clientId, callId }: Omit<CallIdentity, 'retryCount'>): string {
  return `${clientId.hex}/${callId}`;
}

/**
 * The replies to at-most-once calls. All of them go to the database with their changes, and the
 * latest also stay here. For the others it keeps each client's highest call id: clients count
 * upwards, so a new call is known to be new without asking the database.
 */
export class RetryCache {
  /** The database has every reply that is not in memory, once it has the log up to here. */
  forgottenThrough: number;
  /** Rises whenever the database may have gained replies that have not passed through here. */
  term = 0;
  private newer = new ReplyGeneration();
  private older = new ReplyGeneration();
  private readonly lastForgottenCalls = new LRUCache<string, number>({
    maxSize: MAX_REMEMBERED_CLIENTS,
    sizeCalculation: () => 1,
    ttl: REPLY_LIFETIME_MS,
    ttlResolution: 1000,
  });
  private readonly watched = new Map<string, EarlierReply[]>();
  private lastForgotAt = -Infinity;
  private termStart = -Infinity;
  /** The clients whose highest call id has been read from the database in this term. */
  private readonly checkedClients = new LRUCache<string, true>({
    maxSize: MAX_REMEMBERED_CLIENTS,
    sizeCalculation: () => 1,
  });

  /** `stored` describes the database's replies, the most recent client first. */
  constructor(stored: readonly LastCall[], flushedPosition: number, now: number) {
    for (const { clientId, callId } of stored.toReversed()) this.forget(clientId, callId, now);
    this.forgottenThrough = flushedPosition;
    this.newer.startedAt = now;
  }

  save(reply: SavedReply, position: number, now: number): void {
    if (this.newer.isFull) this.rotate(now);
    this.newer.add(reply, position);
    if (this.watched.size === 0) return;
    for (const watcher of this.watched.get(keyOf(reply)) ?? []) {
      watcher.found = { reply: Buffer.from(reply.reply.view()), position };
    }
  }

  /** From now on a reply to this call is also put into the result, however soon it leaves memory. */
  watch(call: CallIdentity): EarlierReply {
    const watcher = { key: keyOf(call), found: undefined, checkedIn: undefined };
    this.watched.set(watcher.key, [...(this.watched.get(watcher.key) ?? []), watcher]);
    return watcher;
  }

  unwatch(watcher: EarlierReply): void {
    const others = this.watched.get(watcher.key)!.filter((other) => other !== watcher);
    if (others.length > 0) this.watched.set(watcher.key, others);
    else this.watched.delete(watcher.key);
  }

  isStillUnanswered({ found, checkedIn }: EarlierReply): boolean {
    return !found && checkedIn === this.term;
  }

  isAlone({ key }: EarlierReply): boolean {
    return this.watched.get(key)?.length === 1;
  }

  /** Begins a term: after paths have come from another NameNode, or a commit has gone unconfirmed. */
  distrust(now: number): void {
    this.term++;
    this.termStart = now;
    this.checkedClients.clear();
  }

  isUnchecked(clientId: string, now: number): boolean {
    return now - this.termStart < REPLY_LIFETIME_MS && !this.checkedClients.get(clientId);
  }

  /** Takes the highest call of a client that the database had in `term`. */
  learn(clientId: string, lastCall: number | null, term: number, now: number): void {
    if (lastCall !== null) this.forget(clientId, lastCall, now);
    if (term === this.term) this.checkedClients.set(clientId, true);
  }

  find({ clientId, callId }: CallIdentity, now: number): FoundReply | undefined {
    // Call ids come round again, so replies must leave even when nothing pushes them out.
    if (now - this.newer.startedAt > REPLY_LIFETIME_MS) this.rotate(now);
    return this.newer.find(clientId.hex, callId) ?? this.older.find(clientId.hex, callId);
  }

  /** Whether a call that `find` does not know may yet have a reply in the database. */
  mayBeStored({ clientId, callId, retryCount }: CallIdentity, now: number): boolean {
    if (this.isUnchecked(clientId.hex, now)) return true;
    // A client that admits to a retry is believed, in case it has dropped out of the table.
    if (retryCount > 0 && now - this.lastForgotAt < REPLY_LIFETIME_MS) return true;
    const lastForgotten = this.lastForgottenCalls.get(clientId.hex);
    return lastForgotten !== undefined && isNoLater(callId, lastForgotten);
  }

  private rotate(now: number): void {
    const emptied = this.older;
    for (const [clientId, { lastCall }] of emptied.clients) this.forget(clientId, lastCall, now);
    this.forgottenThrough = Math.max(this.forgottenThrough, emptied.lastPosition);
    emptied.clear(now);
    this.older = this.newer;
    this.newer = emptied;
  }

  private forget(clientId: string, callId: number, now: number): void {
    const known = this.lastForgottenCalls.get(clientId);
    const isHigher = known === undefined || isNoLater(known, callId);
    this.lastForgottenCalls.set(clientId, isHigher ? callId : known);
    this.lastForgotAt = now;
  }
}

/** Searches the database's packs, which are runs of call id, length and reply. */
export function findInPacks(packs: readonly Buffer[], callId: number): Buffer | null {
  for (const pack of packs) {
    for (const reader = new ByteReader(pack); !reader.atEnd;) {
      if (reader.varint() === callId) return reader.bytes();
      reader.position = reader.delimitedEnd();
    }
  }
  return null;
}
