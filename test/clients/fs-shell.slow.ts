import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { FsShell } from '../hadoop/fs-shell.js';
import { BLOCK_SIZE, countReplicas, SAMPLE_MOUNTS, sampleFiles } from './sample-files.js';
import { SHAPES, startShape, whileMountsMove } from './shapes.js';

describe("Hadoop's FsShell", () => {
  it.each(SHAPES)('runs the everyday commands with $name', async (shape) => {
    const cluster = await startShape(shape);
    const shell = await FsShell.start(cluster.url, { settings: { 'dfs.blocksize': BLOCK_SIZE } });
    onTestFinished(() => shell.stop());
    const { files, bytes, blocks } = sampleFiles();

    await whileMountsMove(cluster, SAMPLE_MOUNTS, async () => {
      await shell.ok(['-mkdir', '-p', '/data/in']);
      await shell.ok(['-put', ...files.map((file) => file.path), '/data/in']);
      await shell.ok(['-mv', '/data/in', '/data/out']);
      await shell.ok(['-chmod', '-R', '750', '/data/out']);
      await shell.ok(['-chown', '-R', 'alice:staff', '/data/out']);
    });
    expect(countReplicas(cluster.dataDir)).toBe(blocks * shape.datanodes);

    await cluster.kill();
    await cluster.start();
    // The client's connections died with the cluster, and a plain address is not retried.
    await expect.poll(async () => (await shell.run(['-ls', '/'])).exitCode).toBe(0);

    await whileMountsMove(cluster, SAMPLE_MOUNTS, async () => {
      const listing = await shell.ok(['-ls', '/data/out']);
      for (const { name, path, content } of files) {
        const remote = `/data/out/${name}`;
        expect(listing).toMatch(
          new RegExp(`-rwxr-x--- +3 alice +staff +${content.length} .* ${remote}`),
        );
        const printed = await shell.run(['-cat', remote], { user: 'alice' });
        expect(printed.stdoutBytes.equals(content), name).toBe(true);
        await shell.ok(['-get', remote, `${path}.back`]);
        expect(readFileSync(`${path}.back`).equals(content), name).toBe(true);
      }
      expect(await shell.ok(['-du', '-s', '/data'])).toMatch(
        new RegExp(`^${bytes} +${bytes * 3} +/data`),
      );
      expect(await shell.ok(['-df', '/'])).toMatch(/hdfs:\/\/\S+ +[1-9]\d+ +\d+ +[1-9]\d+ +\d+%/);

      const denied = await shell.run(['-cat', '/data/out/empty'], { user: 'bob' });
      expect(denied.stderr).toMatch(/Permission denied: user=bob, access=EXECUTE/);
      const unbuilt = await shell.run(['-createSnapshot', '/data']);
      expect(unbuilt.stderr).toMatch(/createSnapshot/);
      expect(unbuilt.exitCode).not.toBe(0);

      await shell.ok(['-rm', '/data/out/empty']);
      await shell.ok(['-rm', '-r', '/data']);
      expect(await shell.ok(['-ls', '/'])).toBe('');
    });
    await expect.poll(() => countReplicas(cluster.dataDir), { timeout: 30_000 }).toBe(0);
  });
});
