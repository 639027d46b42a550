import { setImmediate as nextTurn } from 'node:timers/promises';

/** How long a call may keep the event loop at a stretch. */
export const SLICE_MS = 2;
/** Short enough for bulk work to fit into the gaps in which calls wait for the disk. */
const BULK_SLICE_MS = 0.1;

/** Visits every item, letting other work run between slices. */
export async function forEachInSlices<T>(
  items: Iterable<T>,
  visit: (item: T) => void,
  itemsPerClockCheck = 16,
): Promise<void> {
  let deadline = performance.now() + BULK_SLICE_MS;
  let count = 0;
  for (const item of items) {
    visit(item);
    if (++count % itemsPerClockCheck === 0 && performance.now() > deadline) {
      await nextTurn();
      deadline = performance.now() + BULK_SLICE_MS;
    }
  }
}
