import { expect, onTestFinished, test } from 'vitest';
import { OPERATIONS } from '../../src/bench/operations.js';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import { banyan } from '../support/banyan.js';
import { startCluster } from '../support/cluster.js';

test('finds a cluster by its data directory, measures it and leaves it empty', async () => {
  const cluster = await startCluster();
  onTestFinished(() => cluster.close());

  const run = await banyan(['bench', '--data-dir', cluster.dataDir, '--files', '3000', '--json']);

  expect(run.exitCode, run.stderr).toBe(0);
  expect(JSON.parse(run.stdout)).toMatchObject({
    url: cluster.url,
    results: OPERATIONS.map((operation) => ({ operation, succeeded: 3000, errors: 0 })),
  });
  const client = await cluster.connect();
  const request = { src: '/', startAfter: Buffer.alloc(0), needLocation: false };
  const { dirList } = await client.call(ClientProtocol.methods.getListing, request);
  expect(dirList.partialListing).toEqual([]);
});
