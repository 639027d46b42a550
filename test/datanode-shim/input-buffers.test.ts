import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { listen } from '../../src/protocol/address.js';
import { freeBuffer } from '../../src/protocol/data-transfer/free-buffer.js';
import { connectTo } from './transfer-client.js';

test('a buffer is freed only if it has its memory to itself', () => {
  const whole = Buffer.alloc(2 ** 16);
  freeBuffer(whole.subarray(1));
  expect(whole).toHaveLength(2 ** 16);
  freeBuffer(whole);
  expect(whole).toHaveLength(0);
});

test('input stays intact until it is released, and then its memory is used again', async () => {
  const server = createServer();
  onTestFinished(() => void server.close());
  const address = await listen(server, { host: '127.0.0.1', port: 0 });
  const [[socket], connection] = await Promise.all([
    once(server, 'connection'),
    connectTo({ address }),
  ]);
  const exchange = async () => {
    const sent = randomBytes(300_000);
    socket.write(sent);
    return { sent, taken: await connection.read(sent.length) };
  };

  const lent = [await exchange(), await exchange()];
  for (const { sent, taken } of lent) expect(taken.equals(sent)).toBe(true);
  connection.releaseTaken();
  const next = await exchange();
  expect(next.taken.equals(next.sent)).toBe(true);
  expect(next.taken.buffer === lent[1].taken.buffer).toBe(true);
});
