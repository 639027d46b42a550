/** Puts Hadoop's jars and our compiled Java programs in `.cache/`, once for all test workers. */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DirectoryInUseError, lockDirectory } from '../../src/disk/directory-lock.js';
import { runToSuccess } from './child.js';
import { PROJECT_ROOT } from './project-root.js';

export const HARNESS_DIRECTORY = join(PROJECT_ROOT, 'test', 'hadoop');
const CACHE = join(PROJECT_ROOT, '.cache', 'hadoop');

export const NEEDS_JDK =
  'The Hadoop tests need a JDK, version 17 or later, with `java` and `javac` on the PATH ' +
  '(on Debian: apt install default-jdk-headless).';
const NEEDS_MAVEN =
  'The Hadoop tests need Maven to fetch Hadoop, and `mvn` is not on the PATH ' +
  '(on Debian: apt install maven).';

const STEP_TIMEOUT_MS = 600_000;
const LOCK_POLL_MS = 100;

async function lockCache() {
  mkdirSync(CACHE, { recursive: true });
  while (true) {
    try {
      return lockDirectory(CACHE);
    } catch (error) {
      if (!(error instanceof DirectoryInUseError)) throw error;
      await sleep(LOCK_POLL_MS);
    }
  }
}

/** A directory named after the content of its inputs. It appears only once it is complete. */
export async function cached(
  name: string,
  inputs: string[],
  fill: (directory: string) => Promise<void>,
) {
  const hash = createHash('sha256');
  for (const input of inputs) hash.update(readFileSync(input));
  const directory = join(CACHE, `${name}-${hash.digest('hex').slice(0, 12)}`);
  if (existsSync(directory)) return directory;

  const lock = await lockCache();
  try {
    if (existsSync(directory)) return directory;
    const draft = `${directory}.draft`;
    rmSync(draft, { recursive: true, force: true });
    await fill(draft);
    renameSync(draft, directory);
    return directory;
  } finally {
    lock.release();
  }
}

async function javac(args: string[]) {
  const program = { name: 'javac', command: 'javac', args, ifAbsent: NEEDS_JDK };
  return runToSuccess(program, STEP_TIMEOUT_MS);
}

async function checkJdk() {
  const { stdout, stderr } = await javac(['-version']);
  const major = Number(/javac (\d+)/.exec(stdout + stderr)?.[1]);
  if (!(major >= 17)) throw new Error(`${NEEDS_JDK} Found: ${(stdout + stderr).trim()}`);
}

/** Runs a goal of Maven's dependency plugin, and returns the directory that it filled. */
export function fetchWithMaven(
  name: string,
  pom: string,
  { goal = 'copy-dependencies', profile = '' } = {},
) {
  return cached(name, [pom], async (directory) => {
    await checkJdk();
    const task = [`dependency:${goal}`, `-DoutputDirectory=${directory}`];
    const args = ['--batch-mode', '--quiet', '--file', pom, ...task];
    if (profile) args.push('--activate-profiles', profile);
    const maven = { name: 'Maven', command: 'mvn', args, ifAbsent: NEEDS_MAVEN };
    await runToSuccess(maven, STEP_TIMEOUT_MS);
  });
}

/** Compiles the Java files of a directory, and returns the class path that runs them. */
export async function compileJava(name: string, sourceDirectory: string, classPath: string) {
  const sources = readdirSync(sourceDirectory)
    .filter((file) => file.endsWith('.java'))
    .map((file) => join(sourceDirectory, file));
  const flags = ['-encoding', 'UTF-8', '-proc:none', '-cp', classPath];
  // The directories of a class path are named after their content, so it stands for them.
  const version = createHash('sha256').update(classPath).digest('hex').slice(0, 6);
  const classes = await cached(`${name}-${version}`, sources, async (directory) => {
    await javac([...flags, '-d', directory, ...sources]);
  });
  return [classes, classPath].join(delimiter);
}

async function install(): Promise<string> {
  const jars = await fetchWithMaven('jars', join(HARNESS_DIRECTORY, 'pom.xml'));
  return compileJava('classes', join(HARNESS_DIRECTORY, 'java'), join(jars, '*'));
}

let installation: Promise<string> | undefined;

/** The class path of Hadoop and of the programs in `java/`. The first call ever downloads. */
export function hadoopClassPath(): Promise<string> {
  return (installation ??= install());
}
