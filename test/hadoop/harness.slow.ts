import { randomBytes } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { Child } from './child.js';
import { startHadoopDataNode, startHadoopNameNode } from './daemons.js';
import { FsShell } from './fs-shell.js';
import { runNNThroughput } from './nn-throughput.js';

describe('against real HDFS', () => {
  let nameNode, dataNode, shell;

  beforeAll(async () => {
    vi.stubEnv('LC_ALL', 'POSIX');
    nameNode = await startHadoopNameNode();
    shell = await FsShell.start(nameNode.url, { settings: { 'dfs.replication': 1 } });
    dataNode = await startHadoopDataNode(nameNode.url);
  });

  afterAll(async () => {
    await Promise.all([shell?.stop(), dataNode?.stop(), nameNode?.stop()]);
    vi.unstubAllEnvs();
  });

  test('FsShell carries binary data and non-ASCII names, whatever the locale', async () => {
    const content = randomBytes(100_000);
    const local = join(dataNode.directory, 'größe-榕.bin');
    await writeFile(local, content);

    await shell.ok(['-put', local, '/']);
    await shell.ok(['-get', '/größe-榕.bin', `${local}.copy`]);

    expect(await shell.ok(['-ls', '-C', '/g*'])).toBe('/größe-榕.bin\n');
    expect((await shell.run(['-cat', '/größe-榕.bin'])).stdoutBytes.equals(content)).toBe(true);
    expect((await readFile(`${local}.copy`)).equals(content)).toBe(true);
  });

  test('each FsShell command has its own user, input, exit code and output', async () => {
    const refused = await shell.run(['-mkdir', '/theirs'], { user: 'guest' });
    await shell.ok(['-put', '-', '/piped'], { input: 'hello' });
    const read = await shell.run(['-cat', '/piped']);

    expect(refused).toMatchObject({ exitCode: 1, stdout: '' });
    expect(refused.stderr).toContain('Permission denied: user=guest');
    expect(read).toMatchObject({ exitCode: 0, stdout: 'hello', stderr: '' });
  });

  test('NNThroughputBenchmark reports its count', async () => {
    expect((await runNNThroughput(nameNode.url, 'open', { count: 20 })).operations).toBe(20);
  });
});

test('a child that overruns its deadline is killed', async () => {
  const args = ['-e', 'setInterval(() => {}, 1000)'];
  const child = new Child({ name: 'Idler', command: process.execPath, args });

  await expect(child.result(100)).rejects.toThrow('Idler did not finish within 100 ms');
  expect(await child.exited).toBeNull();
});

test('a missing program is explained', async () => {
  const child = new Child({ name: 'X', command: 'not-installed', args: [], ifAbsent: 'Get X.' });

  await expect(child.result(10_000)).rejects.toThrow('Get X.');
});
