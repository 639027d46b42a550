import type pg from 'pg';
import { to as copyTo } from 'pg-copy-streams';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/**
 * Runs a `COPY … TO STDOUT`, no faster than its output is taken, and so with no limit on its time.
 * If that is not taken to its end, the connection is good for nothing but closing.
 */
export async function* copyOut(client: pg.ClientBase, text: string): AsyncGenerator<Buffer> {
  const stream = Object.assign(copyTo(text), { query_timeout: LONGEST_TIMER_MS, callback() {} });
  // Closing the connection fails a copy that nobody is reading any more.
  stream.on('error', () => undefined);
  try {
    yield* client.query(stream) as AsyncIterable<Buffer>;
  } finally {
    // pg has put the end of its timer here, and the stream never calls it.
    stream.callback();
  }
}
