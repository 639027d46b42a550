/** Checks a large tree, and prints how long that takes. It asserts only the counts. */
import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ROOT_ID } from '../../src/dbschema/rows.js';
import { useNameNodes } from '../namenode/test-namenode.js';
import { directory, file, inSchema, SET_TOTALS, startChecker } from './fixtures.js';

const FILES = Number(process.env.FILES ?? 300_000);
const DIRECTORIES = Math.ceil(FILES / 1000);

const namenodes = useNameNodes();

const THREAD_STATISTICS = '/proc/thread-self/schedstat';

/** In milliseconds. Except on Linux, it includes V8's threads that work beside the event loop. */
const used = existsSync(THREAD_STATISTICS)
  ? () => parseInt(readFileSync(THREAD_STATISTICS, 'latin1')) / 1e6
  : () => (process.cpuUsage().user + process.cpuUsage().system) / 1000;

/** Processor time between turns of the event loop, which a busy machine does not stretch. */
function watchEventLoop() {
  const holds = [];
  let last = used();
  const timer = setInterval(() => {
    const now = used();
    holds.push(now - last);
    last = now;
  }, 1);
  return () => {
    clearInterval(timer);
    holds.sort((left, right) => left - right);
    const at = (share) => holds[Math.floor(share * (holds.length - 1))].toFixed(1);
    const total = holds.reduce((sum, hold) => sum + hold, 0) / 1000;
    return `${total.toFixed(1)} s of processor; turns of ${at(0.99)} ms at p99, ${at(1)} at most`;
  };
}

test('a check of many files, each with one block and two replicas', async () => {
  const url = await namenodes.createDatabase();
  const each = (count) => `FROM generate_series(0, ${count - 1}) i`;
  await inSchema(
    url,
    [
      directory(ROOT_ID, 20_000, "'data'"),
      directory(20_000, '30000 + i', "'directory-' || i", each(DIRECTORIES)),
      file('30000 + i / 1000', '1000000 + i', "'file-' || i", 1, each(FILES)),
      SET_TOTALS,
    ].join(''),
  );
  const { check } = await startChecker(url);
  for (const path of ['/', '/data']) {
    const stop = watchEventLoop();
    const { seconds, ...result } = await check({ path });
    console.log(`fsck ${path}: ${FILES} files in ${seconds} s; ${stop()}`);
    expect(result).toMatchObject({ status: 'healthy', files: FILES, blocks: { healthy: FILES } });
  }
});
