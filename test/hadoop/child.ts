/** Child processes whose every wait has a deadline, and whose failures quote their output. */
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { errorCode } from '../../src/logging/errors.js';

export interface Program {
  /** What messages call it. */
  readonly name: string;
  readonly command: string;
  readonly args: readonly string[];
  readonly env?: Record<string, string | undefined>;
  /** The error's message if `command` is not installed. */
  readonly ifAbsent?: string;
}

export interface CommandResult {
  readonly exitCode: number;
  readonly stdout: string;
  readonly stdoutBytes: Buffer;
  readonly stderr: string;
}

const KEPT_LOG_CHARACTERS = 200_000;
const QUOTED_LOG_CHARACTERS = 4000;
const STOP_GRACE_MS = 30_000;

export class Child {
  readonly process: ChildProcessWithoutNullStreams;
  /** The exit code, or null after a signal. */
  readonly exited: Promise<number | null>;
  /** The latest output of both streams. */
  log = '';
  private startFailure: Error | undefined;

  constructor(private readonly program: Program) {
    const env = { ...process.env, ...program.env };
    this.process = spawn(program.command, program.args, { env });
    this.exited = new Promise((resolve) => this.process.on('close', resolve));
    this.process.on('error', (error) => {
      const isAbsent = errorCode(error) === 'ENOENT';
      this.startFailure = isAbsent && program.ifAbsent ? new Error(program.ifAbsent) : error;
    });
    // Writing to a child that has died is reported by whoever waits for it.
    this.process.stdin.on('error', () => undefined);
    for (const stream of [this.process.stdout, this.process.stderr]) {
      stream.on('data', (chunk: Buffer) => {
        this.log = (this.log + chunk.toString()).slice(-KEPT_LOG_CHARACTERS);
      });
    }
  }

  failure(what: string): Error {
    const output = this.log.slice(-QUOTED_LOG_CHARACTERS);
    return this.startFailure ?? new Error(`${this.program.name} ${what}. Its output:\n${output}`);
  }

  /** Waits for `event`. If that takes too long, it kills the child and throws. */
  async within<T>(timeoutMs: number, goal: string, event: Promise<T>): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    const deadline = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        this.process.kill('SIGKILL');
        reject(this.failure(`did not ${goal} within ${timeoutMs} ms`));
      }, timeoutMs);
    });
    try {
      return await Promise.race([event, deadline]);
    } finally {
      clearTimeout(timer);
    }
  }

  waitForLog(pattern: RegExp, timeoutMs: number): Promise<RegExpExecArray> {
    const printed = new Promise<RegExpExecArray>((resolve, reject) => {
      const streams = [this.process.stdout, this.process.stderr];
      const check = () => {
        const match = pattern.exec(this.log);
        if (!match) return;
        for (const stream of streams) stream.off('data', check);
        resolve(match);
      };
      for (const stream of streams) stream.on('data', check);
      check();
      void this.exited.then(() => reject(this.failure(`ended before it printed ${pattern}`)));
    });
    return this.within(timeoutMs, `print ${pattern}`, printed);
  }

  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    this.process.kill(signal);
    await this.within(STOP_GRACE_MS, 'stop', this.exited);
  }

  /** Collects all output until the child exits. Call it at once after construction. */
  async result(timeoutMs: number): Promise<CommandResult> {
    const stdout: Buffer[] = [];
    const stderr: Buffer[] = [];
    this.process.stdout.on('data', (chunk: Buffer) => stdout.push(chunk));
    this.process.stderr.on('data', (chunk: Buffer) => stderr.push(chunk));
    const exitCode = await this.within(timeoutMs, 'finish', this.exited);
    if (exitCode === null || this.startFailure) throw this.failure('was killed');
    const stdoutBytes = Buffer.concat(stdout);
    return {
      exitCode,
      stdout: stdoutBytes.toString(),
      stdoutBytes,
      stderr: Buffer.concat(stderr).toString(),
    };
  }
}

/** Runs a program that has to succeed. */
export async function runToSuccess(program: Program, timeoutMs: number): Promise<CommandResult> {
  const child = new Child(program);
  const result = await child.result(timeoutMs);
  if (result.exitCode !== 0) throw child.failure(`failed with exit code ${result.exitCode}`);
  return result;
}
