import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { runNNThroughput } from '../hadoop/nn-throughput.js';
import { startCluster } from '../support/cluster.js';

let cluster;
beforeAll(async () => void (cluster = await startCluster({ flags: ['--datanodes', '0'] })));
afterAll(() => cluster?.close());

describe("Hadoop's NNThroughputBenchmark", () => {
  it.each(['create', 'open', 'fileStatus', 'mkdirs', 'rename', 'delete'])(
    'finishes %s',
    async (operation) => {
      const { operations } = await runNNThroughput(cluster.url, operation, { count: 300 });
      expect(operations).toBe(300);
    },
  );
});
