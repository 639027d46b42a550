/** The shim as a DataNode of real HDFS. */
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startHadoopDataNode, startHadoopNameNode } from '../hadoop/daemons.js';
import { FsShell } from '../hadoop/fs-shell.js';
import { runHadoopTool } from '../hadoop/java.js';
import { eventually, startShim } from '../support/block-layer.js';
import { replicaFiles } from './transfer-client.js';

const settings = {
  'dfs.blocksize': 2 ** 20,
  'dfs.heartbeat.interval': 1,
  'dfs.namenode.redundancy.interval.seconds': 1,
  'dfs.namenode.redundancy.considerLoad': false,
  // A failed pipeline must fail the test, not be mended.
  'dfs.client.block.write.retries': 0,
};

function finalizedFiles(node) {
  return replicaFiles(node)
    .filter((path) => path.includes('finalized'))
    .map((path) => [
      path.replace(/^data\//, ''),
      readFileSync(join(node.directory, path), basename(path).endsWith('.meta') ? 'hex' : 'base64'),
    ]);
}

test("shims serve Hadoop's client under its NameNode, alone and beside its DataNode", async () => {
  const nameNode = await startHadoopNameNode({ settings });
  onTestFinished(nameNode.stop);
  const shell = await FsShell.start(nameNode.url, { settings });
  onTestFinished(() => shell.stop());
  const shims = [await startShim(nameNode.address), await startShim(nameNode.address)];
  const input = randomBytes(5 * 2 ** 20 + 777);
  const roundTrip = async (path: string, more: object) => {
    await shell.ok(['-put', '-', path], { input, settings: more });
    expect((await shell.run(['-cat', path])).stdoutBytes.equals(input), path).toBe(true);
  };

  for (const type of ['CRC32C', 'CRC32', 'NULL']) {
    await roundTrip(`/${type}`, { 'dfs.replication': 2, 'dfs.checksum.type': type });
  }
  const checksumTypes = finalizedFiles(shims[0])
    .filter(([path]) => path.endsWith('.meta'))
    .map(([, hex]) => hex.slice(4, 6));
  expect(new Set(checksumTypes)).toEqual(new Set(['00', '01', '02']));

  const sizes = ['100', '100', '312', '70000', '1048576', '1'];
  const flushed = await runHadoopTool(nameNode.url, 'ReadWhileWriting', ['/log', ...sizes], {
    settings: { ...settings, 'dfs.replication': 2 },
  });
  expect(flushed.stdout.trim().split('\n'), flushed.stderr).toEqual(
    [100, 200, 512, 70512, 1119088, 1119089].map((length) => `${length} same`),
  );

  await shell.ok(['-rm', '-skipTrash', '/*']);
  await eventually(() => expect(shims.flatMap(replicaFiles)).toEqual([]));

  const stock = await startHadoopDataNode(nameNode.url, { settings });
  onTestFinished(stock.stop);
  await roundTrip('/mixed', { 'dfs.replication': 3 });
  expect(finalizedFiles(stock)).toHaveLength(6 * 2);
  for (const shim of shims) expect(finalizedFiles(shim)).toEqual(finalizedFiles(stock));
});
