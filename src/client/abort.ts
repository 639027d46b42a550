import { AbortError } from './failures.js';

/** A signal gets one listener however many share it: Node warns of more than ten, and is slow. */
const watchersBySignal = new WeakMap<AbortSignal, Set<() => void>>();

function watchersOf(signal: AbortSignal): Set<() => void> {
  const known = watchersBySignal.get(signal);
  if (known) return known;
  const watchers = new Set<() => void>();
  watchersBySignal.set(signal, watchers);
  const tellAll = () => {
    for (const watcher of watchers) watcher();
  };
  signal.addEventListener('abort', tellAll, { once: true });
  return watchers;
}

/** Reacts when the signal is aborted, or at once if it has been. The result stops watching. */
export function onAbort(
  signal: AbortSignal | undefined,
  react: (error: AbortError) => void,
): () => void {
  if (!signal) return () => undefined;
  const watchers = watchersOf(signal);
  const watcher = () => react(new AbortError(signal));
  if (signal.aborted) watcher();
  else watchers.add(watcher);
  return () => watchers.delete(watcher);
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new AbortError(signal);
}

/** Stops waiting when the signal is aborted. The work itself goes on. */
export function abortable<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const stopWatching = onAbort(signal, reject);
    void work.then(resolve, reject).finally(stopWatching);
  });
}
