import { afterAll, beforeAll, expect, test } from 'vitest';
import { OPERATIONS } from '../../src/bench/operations.js';
import { startHadoopNameNode } from '../hadoop/daemons.js';
import { FsShell } from '../hadoop/fs-shell.js';
import { banyan } from '../support/banyan.js';

let nameNode, shell;

beforeAll(async () => {
  const settings = { 'dfs.namenode.fs-limits.max-directory-items': 50 };
  nameNode = await startHadoopNameNode({ settings });
  shell = await FsShell.start(nameNode.url);
});

afterAll(() => Promise.all([shell?.stop(), nameNode?.stop()]));

const bench = (...flags) =>
  banyan(['bench', '--url', nameNode.url, '--files-per-dir', '40', ...flags]);
const list = async (path) => (await shell.ok(['-ls', '-C', path])).split('\n').slice(0, -1);

test('measures every operation, and leaves only what was there before', async () => {
  await shell.ok(['-mkdir', '-p', '/größe/mine']);

  const run = await bench('--parent', '/größe', '--files', '300', '--read-time', '300ms', '--json');

  expect(run.exitCode, run.stderr).toBe(0);
  const { results } = JSON.parse(run.stdout);
  expect(results.map(({ operation }) => operation)).toEqual(OPERATIONS);
  for (const { operation, succeeded, errors, seconds, perSecond, latencyMs } of results) {
    if (operation === 'open' || operation === 'fileStatus') {
      expect(succeeded).toBeGreaterThanOrEqual(300);
      expect(seconds).toBeGreaterThanOrEqual(0.3);
    } else {
      expect(succeeded).toBe(300);
    }
    expect(errors).toBe(0);
    expect(perSecond).toBeCloseTo(succeeded / seconds);
    expect(latencyMs.p50).toBeGreaterThan(0);
    expect(latencyMs.max).toBeGreaterThanOrEqual(latencyMs.p50);
  }
  expect(await list('/größe')).toEqual(['/größe/mine']);
});

test('--keep leaves the tree that the flags describe', async () => {
  const { stdout } = await bench('rename', '--files', '100', '--name-length', '8', '--keep');

  expect(stdout).toMatch(/^OPERATION.*\nrename +100 +0 /m);
  const [, directory] = /The files are in (\S+)/.exec(stdout);
  const files = await list(`${directory}/files/*`);
  expect(files).toHaveLength(100);
  expect(files.at(-1)).toBe(`${directory}/files/d002/r0000099`);
});

test("counts the NameNode's refusals, and names the first", async () => {
  const run = await bench('create', '--files', '60', '--files-per-dir', '60');

  expect(run.exitCode).toBe(1);
  expect(run.stdout).toMatch(/^create +50 +10 /m);
  expect(run.stderr).toMatch(/^error: create: 10 failed.*MaxDirectoryItemsExceeded.*$/m);
});

test.each([
  [['--user', 'guest'], 'Cannot make a directory in /: Permission denied'],
  [['--parent', '/absent'], 'Cannot make a directory in /absent'],
  [['--files', '1000', '--name-length', '3'], 'names of at least 4 bytes'],
  [['--url', 'ftp://127.0.0.1'], 'such as hdfs://'],
  [['--timeout', '0'], 'from 1ms to 1d'],
  [['list'], 'Allowed choices are create'],
])('refuses %j in one line', async (flags, cause) => {
  const { exitCode, stdout, stderr } = await bench(...flags);

  expect({ exitCode, stdout }).toEqual({ exitCode: 1, stdout: '' });
  expect(stderr.trimEnd().split('\n')).toEqual([expect.stringContaining(cause)]);
});
