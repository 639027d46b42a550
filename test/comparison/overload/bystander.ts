/** The user that the flood must not starve. */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Tally, type Measurement } from '../../../src/bench/tally.js';
import { describeError } from '../../../src/logging/errors.js';
import { ClientProtocol } from '../../../src/protocol/messages/client-protocol.js';
import type { RpcClient } from '../../../src/protocol/rpc/client.js';

export interface Pace {
  readonly perSecond: number;
  readonly timeMs: number;
  readonly signal: AbortSignal;
}

export type BystanderResult = Record<'reads' | 'writes', Measurement>;

const CALLS_PER_WRITE = 4;

const { getFileInfo, mkdirs } = ClientProtocol.methods;

/**
 * Calls at a fixed rate, whether or not earlier calls have been answered, and times each from when it
 * was due. So a stall counts against every call that it delays, and not just against one.
 */
export async function callSteadily(
  client: RpcClient,
  directory: string,
  { perSecond, timeMs, signal }: Pace,
): Promise<BystanderResult> {
  const [reads, writes] = [new Tally(), new Tally()];
  const read = async () => (await client.call(getFileInfo, { src: directory })).fs !== undefined;
  const write = async () => {
    const src = `${directory}/${randomUUID()}`;
    return (await client.call(mkdirs, { src, masked: { perm: 0o755 }, createParent: false }))
      .result;
  };
  const calls: Promise<void>[] = [];
  const start = performance.now();
  for (let index = 0; index < (perSecond * timeMs) / 1000; index++) {
    const dueAt = start + (index * 1000) / perSecond;
    // A timer may also fire a little early.
    while (performance.now() < dueAt) await sleep(dueAt - performance.now(), null, { signal });
    calls.push(
      index % CALLS_PER_WRITE === 0 ? count(writes, dueAt, write()) : count(reads, dueAt, read()),
    );
  }
  await Promise.all(calls);
  return { reads: reads.measurement(timeMs / 1000), writes: writes.measurement(timeMs / 1000) };
}

async function count(tally: Tally, dueAt: number, isRight: Promise<boolean>): Promise<void> {
  try {
    if (await isRight) tally.succeed(performance.now() - dueAt);
    else tally.fail(() => 'a reply was wrong');
  } catch (error) {
    tally.fail(() => describeError(error));
  }
}
