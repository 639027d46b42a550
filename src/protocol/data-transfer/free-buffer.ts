import { MessageChannel } from 'node:worker_threads';

/** Smaller buffers are not worth the call, and may share Node's pool. */
const MIN_BYTES = 2 ** 14;

const { port1: nowhere } = new MessageChannel();
nowhere.close();

/**
 * Gives a buffer's memory back at once, and leaves every view of it empty. Left to the collector,
 * a stream's buffers set off a collection of the whole heap every few mebibytes.
 */
export function freeBuffer({ buffer, length }: Buffer): void {
  if (length < MIN_BYTES || length !== buffer.byteLength) return;
  // Memory that is transferred to a closed port is dropped.
  nowhere.postMessage(undefined, [buffer as ArrayBuffer]);
}
