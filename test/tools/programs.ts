/** Fetches and runs the programs that Hadoop's users run. */
import { join } from 'node:path';
import { runToSuccess } from '../hadoop/child.js';
import { cached, compileJava, fetchWithMaven } from '../hadoop/installation.js';
import { bareJavaProgram, QUICK_START } from '../hadoop/java.js';

const TIMEOUT_MS = 300_000;
const NEEDS_PYTHON = 'These tests need python3 with pip (on Debian: apt install python3-pip).';

interface JavaTool {
  /** A profile of `pom.xml`. */
  readonly profile: string;
  /** The directory of our own Java files. */
  readonly sources: string;
  readonly mainClass: string;
  readonly jvmFlags?: readonly string[];
}

const here = (...names: string[]) => join(import.meta.dirname, ...names);

/** Returns what the program printed. It has to succeed. */
export async function runJavaTool(tool: JavaTool, args: readonly string[]) {
  const { profile, sources, mainClass } = tool;
  const jars = await fetchWithMaven(`${profile}-jars`, here('pom.xml'), { profile });
  const classPath = await compileJava(sources, here(sources), join(jars, '*'));
  const jvmFlags = [...QUICK_START, ...(tool.jvmFlags ?? [])];
  const program = await bareJavaProgram(mainClass, args, { classPath, jvmFlags });
  return (await runToSuccess(program, TIMEOUT_MS)).stdout;
}

function python(args: readonly string[], env = {}) {
  const program = { name: 'Python', command: 'python3', args, env, ifAbsent: NEEDS_PYTHON };
  return runToSuccess(program, TIMEOUT_MS);
}

/** Returns what a script in `python/` printed. It has to succeed. */
export async function runPython(script: string, args: readonly string[]) {
  const requirements = here('python', 'requirements.txt');
  const packages = await cached('python', [requirements], async (directory) => {
    await python(['-m', 'pip', 'install', '--target', directory, '--requirement', requirements]);
  });
  const env = { PYTHONPATH: packages, PYTHONUTF8: '1' };
  return (await python([here('python', script), ...args], env)).stdout;
}
