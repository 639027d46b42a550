import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { runGoClient } from '../hadoop/go-client.js';
import { startCluster } from '../support/cluster.js';
import { clusterFlags, countReplicas, sampleFiles } from './sample-files.js';

describe('the Go client', () => {
  it.each([1, 3])('runs the everyday commands with %i DataNode(s)', async (datanodes) => {
    const cluster = await startCluster({ flags: clusterFlags(datanodes) });
    onTestFinished(() => cluster.close());
    const hdfs = async (...args: string[]) => {
      const result = await runGoClient(cluster.url, args);
      expect(result, args.join(' ')).toMatchObject({ exitCode: 0, stderr: '' });
      return result;
    };
    const { files, bytes, blocks } = sampleFiles();

    await hdfs('mkdir', '-p', '/data/in');
    for (const { path } of files) await hdfs('put', path, '/data/in');
    await hdfs('mv', '/data/in', '/data/out');
    await hdfs('chmod', '-R', '750', '/data/out');
    await hdfs('chown', '-R', 'alice:staff', '/data/out');
    expect(countReplicas(cluster.dataDir)).toBe(blocks * datanodes);

    const listing = (await hdfs('ls', '-l', '/data/out')).stdout;
    for (const { name, path, content } of files) {
      const remote = `/data/out/${name}`;
      expect(listing).toMatch(new RegExp(`-rwxr-x--- +alice +staff +${content.length} .* ${name}`));
      expect((await hdfs('cat', remote)).stdoutBytes.equals(content), name).toBe(true);
      await hdfs('get', remote, `${path}.back`);
      expect(readFileSync(`${path}.back`).equals(content), name).toBe(true);
    }
    expect((await hdfs('du', '-s', '/data')).stdout).toMatch(new RegExp(`^${bytes} +/data`));
    expect((await hdfs('df')).stdout).toMatch(/127\.0\.0\.1\S* +[1-9]\d+ +\d+ +[1-9]\d+/);

    await hdfs('rm', '/data/out/empty');
    await hdfs('rm', '-r', '/data');
    expect((await hdfs('ls', '/')).stdout).toBe('');
    await expect.poll(() => countReplicas(cluster.dataDir), { timeout: 30_000 }).toBe(0);
  });
});
