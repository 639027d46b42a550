import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { runGoClient } from '../hadoop/go-client.js';
import { countReplicas, SAMPLE_MOUNTS, sampleFiles } from './sample-files.js';
import { SHAPES, startShape, whileMountsMove } from './shapes.js';

describe('the Go client', () => {
  it.each(SHAPES)('runs the everyday commands with $name', async (shape) => {
    const cluster = await startShape(shape);
    const hdfs = async (...args: string[]) => {
      const result = await runGoClient(cluster.url, args);
      expect(result, args.join(' ')).toMatchObject({ exitCode: 0, stderr: '' });
      return result;
    };
    const { files, bytes, blocks } = sampleFiles();

    await whileMountsMove(cluster, SAMPLE_MOUNTS, async () => {
      await hdfs('mkdir', '-p', '/data/in');
      for (const { path } of files) await hdfs('put', path, '/data/in');
      await hdfs('mv', '/data/in', '/data/out');
      await hdfs('chmod', '-R', '750', '/data/out');
      await hdfs('chown', '-R', 'alice:staff', '/data/out');
      expect(countReplicas(cluster.dataDir)).toBe(blocks * shape.datanodes);

      const listing = (await hdfs('ls', '-l', '/data/out')).stdout;
      for (const { name, path, content } of files) {
        const remote = `/data/out/${name}`;
        expect(listing).toMatch(
          new RegExp(`-rwxr-x--- +alice +staff +${content.length} .* ${name}`),
        );
        expect((await hdfs('cat', remote)).stdoutBytes.equals(content), name).toBe(true);
        await hdfs('get', remote, `${path}.back`);
        expect(readFileSync(`${path}.back`).equals(content), name).toBe(true);
      }
      expect((await hdfs('du', '-s', '/data')).stdout).toMatch(new RegExp(`^${bytes} +/data`));
      expect((await hdfs('df')).stdout).toMatch(/127\.0\.0\.1\S* +[1-9]\d+ +\d+ +[1-9]\d+/);

      await hdfs('rm', '/data/out/empty');
      await hdfs('rm', '-r', '/data');
      expect((await hdfs('ls', '/')).stdout).toBe('');
    });
    await expect.poll(() => countReplicas(cluster.dataDir), { timeout: 30_000 }).toBe(0);
  });
});
