import { describe, expect, it } from 'vitest';
import { runNNThroughput } from '../hadoop/nn-throughput.js';
import { PARTITIONED, startShape, whileMountsMove } from './shapes.js';

const OPERATIONS = ['create', 'open', 'fileStatus', 'mkdirs', 'rename', 'delete'];
const BASE = '/nnThroughputBenchmark';

describe("Hadoop's NNThroughputBenchmark", () => {
  it.each([{ name: 'one NameNode', namenodes: 1 }, ...PARTITIONED])(
    'finishes every operation with $name',
    async (shape) => {
      const cluster = await startShape({ ...shape, datanodes: 0 });
      for (const operation of OPERATIONS) {
        const mounts = [BASE, `${BASE}/${operation}`, `${BASE}/${operation}/ThroughputBenchDir0`];
        await whileMountsMove(cluster, mounts, async () => {
          const { operations } = await runNNThroughput(cluster.url, operation, { count: 300 });
          expect(operations, operation).toBe(300);
        });
      }
    },
  );
});
