import { once } from 'node:events';
import { setFlagsFromString } from 'node:v8';
import { Worker } from 'node:worker_threads';

/** A thread cannot load TypeScript, so even code that runs from source starts the built program. */
const BUILT = new URL('../../dist/namenode/', import.meta.url);
const YOUNG_GENERATION_MB = 3;

/** `program` is a path within this folder. It posts one message as soon as it is ready. */
export async function startThread(program: string): Promise<Worker> {
  // These flags have sized the event loop's heap by now, and would overrule the limit below.
  setFlagsFromString('--min-semi-space-size=0 --max-semi-space-size=0');
  const thread = new Worker(new URL(program, BUILT), {
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
  });
  await once(thread, 'message');
  return thread;
}
