/** Runs the subclasses in `java/` of Hadoop's test suites. */
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { runToSuccess } from '../hadoop/child.js';
import { compileJava, fetchWithMaven, hadoopClassPath } from '../hadoop/installation.js';
import { javaProgram, QUICK_START } from '../hadoop/java.js';

export interface Result {
  readonly suite: string;
  /** The same in every run. */
  readonly id: string;
  readonly name: string;
  readonly outcome: 'passed' | 'skipped' | 'failed';
  readonly detail: string;
}

/** This only ends a hang. */
export const TIMEOUT_MS = 1_200_000;

export async function installSuites() {
  const pom = join(import.meta.dirname, 'pom.xml');
  const jars = await fetchWithMaven('suite-jars', pom);
  const data = await fetchWithMaven('suite-data', pom, { goal: 'unpack' });
  const libraries = [await hadoopClassPath(), join(jars, '*'), data].join(delimiter);
  const classPath = await compileJava('suites', join(import.meta.dirname, 'java'), libraries);
  return { classPath, data };
}

/** Runs the suites that are nested in the class `group`. It empties the file system at `url`. */
export async function runSuites(group: string, url: string): Promise<Result[]> {
  const { classPath, data } = await installSuites();
  const scratch = await mkdtemp(join(tmpdir(), 'banyan-suites-'));
  try {
    const report = join(scratch, 'report.json');
    const jvmFlags = [
      ...QUICK_START,
      // Some suites check with Java's `assert`.
      '-enableassertions',
      `-Dsuites.url=${url}`,
      `-Dtest.cache.data=${data}`,
      `-Dtest.build.data=${scratch}`,
    ];
    const program = await javaProgram('RunSuites', [report, group], { classPath, jvmFlags });
    await runToSuccess(program, TIMEOUT_MS);
    return JSON.parse(await readFile(report, 'utf8'));
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
