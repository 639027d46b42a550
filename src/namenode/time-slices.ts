import { setImmediate as nextTurn } from 'node:timers/promises';

/** How long background work may keep the event loop at a stretch. */
export const SLICE_MS = 2;

/** Visits every item, letting other work run between slices. */
export async function forEachInSlices<T>(
  items: Iterable<T>,
  visit: (item: T) => void,
  itemsPerClockCheck = 64,
): Promise<void> {
  let deadline = performance.now() + SLICE_MS;
  let count = 0;
  for (const item of items) {
    visit(item);
    if (++count % itemsPerClockCheck === 0 && performance.now() > deadline) {
      await nextTurn();
      deadline = performance.now() + SLICE_MS;
    }
  }
}
