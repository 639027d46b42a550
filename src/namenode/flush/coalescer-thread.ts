/** The program of the thread that turns long stretches of the log into batches. */
import { parentPort } from 'node:worker_threads';
import { coalesce, type LogStretch } from './coalescer.js';

parentPort!.on('message', (stretch: LogStretch) => {
  const batch = coalesce(stretch);
  // Smaller buffers may be parts of Node's pool, which cannot be given away.
  const buffers = batch.copies.filter(({ data }) => data.length > Buffer.poolSize);
  parentPort!.postMessage(
    batch,
    buffers.map(({ data }) => data.buffer as ArrayBuffer),
  );
});
parentPort!.postMessage('ready');
