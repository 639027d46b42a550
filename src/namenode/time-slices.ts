import { setImmediate as nextTurn } from 'node:timers/promises';

/** How long background work may keep the event loop at a stretch. */
export const SLICE_MS = 2;

/** Visits every item, letting other work run between slices. */
export async function forEachInSlices<T>(
  items: Iterable<T>,
  visit: (item: T) => void,
): Promise<void> {
  let deadline = performance.now() + SLICE_MS;
  for (const item of items) {
    visit(item);
    if (performance.now() > deadline) {
      await nextTurn();
      deadline = performance.now() + SLICE_MS;
    }
  }
}
