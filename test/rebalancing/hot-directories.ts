import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import type { TestCluster } from '../support/cluster.js';
import { HdfsCalls, inParallel } from '../support/hdfs-calls.js';

const FILES_EACH = 25;

/** Makes files in each directory, and reads them all in turn until `stop`, which throws any failure. */
export async function heat(cluster: TestCluster, directories: string[], prefix = 'f') {
  const calls = new HdfsCalls(await cluster.connect());
  const paths = Array.from({ length: FILES_EACH }).flatMap((_, index) =>
    directories.map((directory) => `${directory}/${prefix}${index}`),
  );
  await inParallel(paths.length, 16, (index) => calls.writeFile(paths[index], []));

  const load = { calls: 0, stop };
  let isStopped = false;
  const running = (async () => {
    while (!isStopped) {
      const statuses = await Promise.all(paths.map((path) => calls.stat(path)));
      if (statuses.includes(undefined)) throw new Error('A file has gone');
      load.calls += paths.length;
      await sleep(20);
    }
  })();
  running.catch(() => undefined);
  function stop() {
    isStopped = true;
    return running;
  }
  onTestFinished(stop);
  return load;
}
