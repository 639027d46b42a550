import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { Pins } from '../../src/namenode/cache/pins.js';
import { BATCH_BYTES } from '../../src/namenode/flush/flush-records.js';
import { Admission } from '../../src/namenode/pipeline/admission.js';

const CHANGE_BYTES = 1024;
const MAX_BACKLOG_BYTES = 32 * BATCH_BYTES;
const UNRESERVED_BYTES = 28 * BATCH_BYTES;

/** Writers that are infinitely faster than the flush. Positions count bytes. */
function overload() {
  const log = { lastPosition: 0, undurableBytes: 0 };
  const waiters = [];
  const flusher = {
    unflushedBytes: 0,
    flushedPosition: 0,
    trouble: undefined,
    hurry() {},
    flushThrough: (position) => new Promise((resolve) => waiters.push({ position, resolve })),
  };
  const admission = new Admission(log, flusher, new Pins(0), 2 ** 30, MAX_BACKLOG_BYTES, () => {});

  /** With a user, it also draws on the reserve. */
  function write(nextUser?: () => string, changeBytes = CHANGE_BYTES) {
    const before = log.lastPosition;
    for (;;) {
      if (!admission.hasRoom) {
        const user = nextUser?.();
        if (user === undefined || !admission.hasReserveFor(user)) break;
        admission.drawOnReserve(user, changeBytes);
      }
      log.lastPosition += changeBytes;
      flusher.unflushedBytes += changeBytes;
    }
    return log.lastPosition - before;
  }

  async function flushOneBatch() {
    flusher.unflushedBytes = Math.max(0, flusher.unflushedBytes - BATCH_BYTES);
    const flushed = log.lastPosition - flusher.unflushedBytes;
    flusher.flushedPosition = flushed;
    for (const { position, resolve } of waiters) if (position <= flushed) resolve();
    await nextTurn();
  }

  return { admission, flusher, write, flushOneBatch };
}

let users = 0;
const newUser = () => `user-${users++}`;

describe('the reserve of the backlog', () => {
  it.each([128, 16_384])(
    'is rationed for each user and flush, in changes of %i bytes',
    async (size) => {
      const { write, flushOneBatch } = overload();
      const allowance = 32 * 1024;
      expect(write(() => 'flooder', size)).toBe(UNRESERVED_BYTES + allowance);
      expect(write(() => 'flooder', size)).toBe(0);
      expect(write(() => 'bystander')).toBe(allowance);
      await flushOneBatch();
      write();
      expect(write(() => 'bystander')).toBe(allowance);
    },
  );

  it('ends at the bound, however many users there are', () => {
    expect(overload().write(newUser)).toBe(MAX_BACKLOG_BYTES);
  });
});

describe('a drain of the backlog', () => {
  it('ends however fast writers are, and lets some of them on after every batch', async () => {
    const { admission, flusher, write, flushOneBatch } = overload();
    expect(write()).toBe(UNRESERVED_BYTES);
    let backlogAtEnd;
    void admission.drain().then(() => (backlogAtEnd = flusher.unflushedBytes));
    await flushOneBatch();
    for (let batches = 0; batches < 64 && backlogAtEnd === undefined; batches++) {
      expect(write(newUser)).toBeGreaterThan(0);
      await flushOneBatch();
    }
    expect(backlogAtEnd).toBeLessThan(BATCH_BYTES);
    write();
    expect(flusher.unflushedBytes).toBe(UNRESERVED_BYTES);
  });

  it('does not hold writers back while the database is away', () => {
    const { admission, flusher, write } = overload();
    void admission.drain();
    expect(write()).toBeLessThan(BATCH_BYTES);
    flusher.trouble = 'The database is unavailable';
    write();
    expect(flusher.unflushedBytes).toBe(UNRESERVED_BYTES);
  });
});
