/** Runs Java programs with Hadoop on the class path. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Child, type CommandResult, type Program } from './child.js';
import { hadoopClassPath, HARNESS_DIRECTORY, NEEDS_JDK } from './installation.js';

/** Hadoop configuration, such as `{ 'dfs.blocksize': 1048576 }`. */
export type HadoopSettings = Record<string, string | number | boolean>;

export interface JavaOptions {
  /** Whom Hadoop acts as. By default, the account that runs the tests. */
  readonly user?: string;
  readonly jvmFlags?: readonly string[];
  /** In place of `hadoopClassPath()`. */
  readonly classPath?: string;
  readonly timeoutMs?: number;
}

export interface ToolOptions extends JavaOptions {
  readonly settings?: HadoopSettings;
}

export const DEFAULT_TIMEOUT_MS = 100_000;

/** Most JVMs here live for seconds, so starting quickly matters more than peak speed. */
export const QUICK_START = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Xmx512m'];

const OPENED_PACKAGES = ['lang', 'lang.reflect', 'io', 'net', 'nio', 'util', 'util.concurrent'];

export function settingFlags(settings: HadoopSettings): string[] {
  return Object.entries(settings).flatMap(([key, value]) => ['-D', `${key}=${value}`]);
}

/** A JVM that runs `mainClass` directly, and leaves standard input to it. */
export async function bareJavaProgram(
  mainClass: string,
  args: readonly string[],
  { user, classPath, jvmFlags = QUICK_START }: JavaOptions = {},
): Promise<Program> {
  const logSettings = pathToFileURL(join(HARNESS_DIRECTORY, 'log4j.properties'));
  return {
    name: mainClass,
    command: 'java',
    args: [
      ...jvmFlags,
      ...OPENED_PACKAGES.map((name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`),
      '-Dfile.encoding=UTF-8',
      `-Dlog4j.configuration=${logSettings.href}`,
      ...['-cp', classPath ?? (await hadoopClassPath()), mainClass, ...args],
    ],
    // Java decodes arguments and local file names by the locale, whatever file.encoding says.
    env: { LC_ALL: 'C.UTF-8', HADOOP_USER_NAME: user },
    ifAbsent: NEEDS_JDK,
  };
}

/** A JVM that runs `mainClass`, and ends at the latest when this process does. */
export async function javaProgram(
  mainClass: string,
  args: readonly string[],
  options?: JavaOptions,
): Promise<Program> {
  const program = await bareJavaProgram('ExitWithParent', [mainClass, ...args], options);
  return { ...program, name: mainClass };
}

/** Runs any main class, Hadoop's or one from `java/`. It throws only if the deadline passes. */
export async function runJava(
  mainClass: string,
  args: readonly string[],
  options: JavaOptions = {},
): Promise<CommandResult> {
  const child = new Child(await javaProgram(mainClass, args, options));
  return child.result(options.timeoutMs ?? DEFAULT_TIMEOUT_MS);
}

/** Runs a main class that takes Hadoop's generic options, such as DFSAdmin, against `url`. */
export function runHadoopTool(
  url: string,
  mainClass: string,
  args: readonly string[],
  options: ToolOptions = {},
): Promise<CommandResult> {
  const genericOptions = ['-fs', url, ...settingFlags(options.settings ?? {})];
  return runJava(mainClass, [...genericOptions, ...args], options);
}
