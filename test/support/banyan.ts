/** Runs the built `banyan` binary. */
import { execFileSync, spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { interruptWhenOrphaned } from '../../src/cli/processes/child.js';
import { PROJECT_ROOT } from '../hadoop/project-root.js';

export interface RunOptions extends Pick<SpawnOptions, 'cwd' | 'env' | 'uid' | 'gid'> {
  /** What stands for `banyan`. By default, this checkout's build. */
  readonly program?: readonly string[];
}

let built = false;

/** Does nothing under `npm test`, which has built already; vitest alone has not. */
export function builtProgram() {
  if (!built) execFileSync(process.execPath, [join(PROJECT_ROOT, 'scripts/build.js')]);
  built = true;
  return [process.execPath, join(PROJECT_ROOT, 'dist/cli/main.js')];
}

/** A `banyan` process that leads a process group, and is interrupted if the tests die. */
export class BanyanRun {
  readonly child;
  /** Resolves once it has exited and nothing that it started holds its output open. */
  readonly finished;
  stdout = '';
  stderr = '';

  constructor(args: readonly string[], { program = builtProgram(), ...options }: RunOptions = {}) {
    const [command, ...leading] = program;
    this.child = spawn(command, [...leading, ...args], { ...options, detached: true });
    interruptWhenOrphaned(this.child);
    this.child.stdout.setEncoding('utf8').on('data', (text) => (this.stdout += text));
    this.child.stderr.setEncoding('utf8').on('data', (text) => (this.stderr += text));
    this.finished = once(this.child, 'close').then(([exitCode]) => ({
      exitCode,
      stdout: this.stdout,
      stderr: this.stderr,
    }));
  }

  get isRunning() {
    return this.child.exitCode === null && this.child.signalCode === null;
  }

  /** Waits for a match on either stream, and fails with the output if it finishes without one. */
  async printed(pattern: RegExp) {
    const find = () => pattern.exec(`${this.stdout}\n${this.stderr}`);
    const { stdout, stderr } = this.child;
    await new Promise<void>((resolve) => {
      const check = () => {
        if (!find()) return;
        for (const stream of [stdout, stderr]) stream.off('data', check);
        resolve();
      };
      for (const stream of [stdout, stderr]) stream.on('data', check);
      this.finished.then(() => resolve(), resolve);
      check();
    });
    const match = find();
    if (!match) throw new Error(`banyan ended without printing ${pattern}:\n${this.stderr}`);
    return match;
  }
}

/** Runs a command to its end. A failing one is a result, not an error. */
export function banyan(args: readonly string[], options?: RunOptions) {
  return new BanyanRun(args, options).finished;
}
