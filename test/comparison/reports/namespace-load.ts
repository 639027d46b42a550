/** A steady trickle of namespace calls: enough to feel any stall, and too few to load the machine. */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ClientProtocol } from '../../../src/protocol/messages/client-protocol.js';
import type { RpcClient } from '../../../src/protocol/rpc/client.js';
import { check, millisecondsOf, type Rig } from '../partitions/rig.js';

export interface LongestCalls {
  readonly readMs: number;
  readonly writeMs: number;
}

const READ_PAUSE_MS = 2;
const WRITE_PAUSE_MS = 10;

const { methods } = ClientProtocol;

/** Keeps a reader of `file` and a maker of directories at work until `meanwhile` has ended. */
export async function longestCallsDuring(
  rig: Rig,
  file: string,
  meanwhile: () => Promise<unknown>,
): Promise<LongestCalls> {
  let isOver = false;
  const repeat = (pauseMs: number, call: (client: RpcClient) => Promise<void>) =>
    rig.withClient('A namespace call failed', async (client) => {
      let longestMs = 0;
      do {
        longestMs = Math.max(longestMs, await millisecondsOf(() => call(client)));
        await sleep(pauseMs, null, { signal: rig.signal });
      } while (!isOver);
      return longestMs;
    });
  const [readMs, writeMs] = await Promise.all([
    repeat(READ_PAUSE_MS, async (client) => {
      const { fs } = await client.call(methods.getFileInfo, { src: file });
      check(fs !== undefined, `${file} is missing`);
    }),
    repeat(WRITE_PAUSE_MS, async (client) => {
      const request = { src: `/load/${randomUUID()}`, masked: { perm: 0o755 }, createParent: true };
      check((await client.call(methods.mkdirs, request)).result, `${request.src} was not made`);
    }),
    meanwhile().finally(() => (isOver = true)),
  ]);
  return { readMs, writeMs };
}
