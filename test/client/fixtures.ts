import { randomUUID } from 'node:crypto';
import { Readable, Writable } from 'node:stream';
import { expect, onTestFinished } from 'vitest';
import { runFileCommand } from '../../src/cli/fs/run.js';
import { connect } from '../../src/client/index.js';
import { Random } from '../support/random.js';

export const BLOCK_SIZE = 2 ** 20;

/** Small blocks and pages, so that little data crosses their borders. */
export const SERVER_SETTINGS = { 'dfs.blocksize': BLOCK_SIZE, 'dfs.ls.limit': 7 };

export async function connectForTest(url: string, options = {}) {
  const fs = await connect(url, options);
  onTestFinished(() => fs.close());
  return fs;
}

/** A connection, and a new directory that anyone may write to. */
export async function workspace(url: string, options = {}) {
  const fs = await connectForTest(url, options);
  const root = `/test-${randomUUID()}`;
  await fs.mkdir(root);
  await fs.chmod(root, 0o777);
  return { fs, root };
}

export function bytesFrom(random: Random, length: number) {
  const words = Uint32Array.from({ length: Math.ceil(length / 4) }, () => random.below(2 ** 32));
  return Buffer.from(words.buffer, 0, length);
}

/** Comparing large buffers with `toEqual` takes seconds. */
export function expectBytes(actual: Buffer, expected: Buffer, subject = 'the bytes') {
  expect(actual.length, `the length of ${subject}`).toBe(expected.length);
  expect(actual.equals(expected), `${subject} are the same`).toBe(true);
}

export const failure = (work: Promise<unknown>) =>
  work.then(
    () => expect.unreachable('it succeeded'),
    (error) => error,
  );

export async function collect<T>(items: AsyncIterable<T>) {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** Each entry below `root`, as `path mode owner group`. */
export async function attributesBelow(fs, root: string) {
  const entries = await collect(await fs.opendir(root, { recursive: true }));
  return entries.map(
    ({ path, mode, owner, group }) =>
      `${path.slice(root.length + 1)} ${(mode & 0o1777).toString(8)} ${owner} ${group}`,
  );
}

/** Resolves once the stream has taken the data. */
export function write(stream: Writable, data: Buffer | string) {
  return new Promise<void>((resolve, reject) =>
    stream.write(data, (error) => (error ? reject(error) : resolve())),
  );
}

function recorder() {
  const chunks: Buffer[] = [];
  const stream = new Writable({
    write(chunk, _, done) {
      chunks.push(chunk);
      done();
    },
  });
  return Object.assign(stream, { bytes: () => Buffer.concat(chunks) });
}

/** Starts `banyan fs` in this process. */
export function startFs(
  url: string,
  args: string[],
  { user = undefined, input = '', ...overrides } = {},
) {
  const [stdout, stderr] = [recorder(), recorder()];
  const interruption = new AbortController();
  const progress: string[] = [];
  const finished = runFileCommand(args, {
    stdin: Readable.from([Buffer.from(input)]),
    stdout,
    stderr,
    progress: { show: (line) => void progress.push(line), clear() {} },
    workingDirectory: process.cwd(),
    newFiles: {},
    signal: interruption.signal,
    connect: () => connect(url, { user }),
    ...overrides,
  }).then((exitCode) => ({
    exitCode,
    stdout: String(stdout.bytes()),
    stderr: String(stderr.bytes()),
  }));
  return { finished, stdout, progress, interrupt: () => interruption.abort() };
}

export const runFs = (url: string, args: string[], options?) =>
  startFs(url, args, options).finished;
