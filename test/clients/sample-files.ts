import { randomBytes } from 'node:crypto';
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

export const BLOCK_SIZE = 2 ** 20;

/** Flags for a cluster whose blocks are small, and whose DataNodes act on deletions soon. */
export function clusterFlags(datanodes: number) {
  const settings = [`dfs.blocksize=${BLOCK_SIZE}`, 'dfs.heartbeat.interval=200ms'];
  return ['--datanodes', `${datanodes}`, ...settings.flatMap((setting) => ['-D', setting])];
}

/** Local files to put, in a directory that lasts for one test. */
export function sampleFiles() {
  const directory = mkdtempSync(join(tmpdir(), 'banyan-test-files-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const files = [
    { name: 'empty', content: Buffer.alloc(0), blocks: 0 },
    { name: 'several-blocks', content: randomBytes(2.5 * BLOCK_SIZE + 17), blocks: 3 },
    { name: 'one-full-block', content: randomBytes(BLOCK_SIZE), blocks: 1 },
    { name: 'größe-日本語-🌳.txt', content: Buffer.from('héllo\n'), blocks: 1 },
  ].map((file) => ({ ...file, path: join(directory, file.name) }));
  for (const { path, content } of files) writeFileSync(path, content);
  const total = (measure) => files.reduce((sum, file) => sum + measure(file), 0);
  return {
    files,
    bytes: total((file) => file.content.length),
    blocks: total((file) => file.blocks),
  };
}

/** Nested paths in and around the samples on their way from `/data/in` to `/data/out`. */
export const SAMPLE_MOUNTS = [
  '/data',
  '/data/in',
  '/data/in/several-blocks',
  '/data/out',
  '/data/out/empty',
];

/** The replicas on all of a cluster's DataNodes. */
export function countReplicas(dataDir: string) {
  const list = (directory: string) =>
    readdirSync(directory, { withFileTypes: true }).flatMap((entry) => {
      if (!entry.isDirectory()) return [entry.name];
      return entry.name === 'postgres' ? [] : list(join(directory, entry.name));
    });
  return list(dataDir).filter((name) => /^blk_\d+$/.test(name)).length;
}
