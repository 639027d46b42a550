import type { Flusher } from '../flush/flusher.js';
import type { Loader } from './loader.js';
import type { FoundReply } from './reply-generation.js';
import type { RetryCache } from './retry-cache.js';
import type { Task } from './task.js';

export interface ReplySources {
  readonly retryCache: RetryCache;
  readonly flusher: Flusher;
  readonly loader: Loader;
}

/**
 * The reply to a call that has been answered before, here or by an earlier owner of its path. It
 * suspends the run if it has to ask the database. Ask on every run, for duplicates can race.
 */
export function findEarlierReply(
  { retryCache, flusher, loader }: ReplySources,
  task: Task,
  now: number,
): FoundReply | undefined {
  const { call } = task;
  const found = task.earlier?.found ?? retryCache.find(call, now);
  if (found) return found;
  const { term, forgottenThrough } = retryCache;
  if (task.earlier?.checkedIn === term || !retryCache.mayBeStored(call, now)) return undefined;

  const earlier = (task.earlier ??= retryCache.watch(call));
  const client = call.clientId.hex;
  return task.view.suspend(async () => {
    if (retryCache.isUnchecked(client, now)) {
      retryCache.learn(client, await loader.lastCallOf(client), term, now);
    }
    await flusher.flushThrough(forgottenThrough);
    const reply = await loader.savedReply(client, call.callId);
    if (reply) earlier.found ??= { reply, position: 0 };
    earlier.checkedIn = term;
  });
}
