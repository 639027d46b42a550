import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { startHadoopNameNode } from '../hadoop/daemons.js';
import { runGoClient } from '../hadoop/go-client.js';
import { startShim } from '../support/block-layer.js';
import { replicaFiles } from './transfer-client.js';

test('the Go client writes through a pipeline of shims and reads back', async () => {
  const { url, address, stop } = await startHadoopNameNode({
    settings: { 'dfs.blocksize': 2 ** 20, 'dfs.namenode.redundancy.considerLoad': false },
  });
  onTestFinished(stop);
  const shims = [await startShim(address), await startShim(address), await startShim(address)];
  const input = randomBytes(2 * 2 ** 20 + 777);

  expect(await runGoClient(url, ['put', '-', '/file'], { input })).toMatchObject({ exitCode: 0 });
  const whole = await runGoClient(url, ['cat', '/file']);
  const tail = await runGoClient(url, ['tail', '-c', '1000', '/file']);

  expect(whole.stdoutBytes.equals(input)).toBe(true);
  expect(tail.stdoutBytes.equals(input.subarray(-1000))).toBe(true);
  for (const shim of shims) expect(replicaFiles(shim)).toHaveLength(3 * 2);
});
