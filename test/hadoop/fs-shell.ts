/** Hadoop's `hdfs dfs` command. A JVM is slow to start, so one serves many commands. */
import { userInfo } from 'node:os';
import { createInterface } from 'node:readline';
import { Child, type CommandResult } from './child.js';
import { bareJavaProgram, DEFAULT_TIMEOUT_MS, settingFlags, type ToolOptions } from './java.js';

export interface ShellOptions extends Omit<ToolOptions, 'jvmFlags'> {
  /** Standard input, as for `-put - PATH`. */
  readonly input?: Buffer | string;
  /** The word after `hdfs`, if not `dfs`. */
  readonly tool?: 'dfsadmin' | 'groups' | 'haadmin';
  /** Who connects, to impersonate `user`. */
  readonly realUser?: string;
}

interface Reply {
  exitCode: number;
  stdoutBase64: string;
  stderr: string;
}

export class FsShell {
  private readonly replies: AsyncIterator<string>;

  private constructor(
    private readonly jvm: Child,
    private readonly url: string,
    private readonly defaults: ShellOptions,
  ) {
    this.replies = createInterface({ input: jvm.process.stdout })[Symbol.asyncIterator]();
  }

  static async start(url: string, defaults: ShellOptions = {}): Promise<FsShell> {
    return new FsShell(new Child(await bareJavaProgram('FsShellSession', [])), url, defaults);
  }

  /** Runs one command, such as `['-ls', '/']`. A command that fails is a result, not an error. */
  async run(args: readonly string[], options: ShellOptions = {}): Promise<CommandResult> {
    const { tool = 'dfs', user, realUser, input, timeoutMs } = { ...this.defaults, ...options };
    const settings = { ...this.defaults.settings, ...options.settings };
    const command = {
      args: ['-fs', this.url, ...settingFlags(settings), ...args],
      tool,
      user: user ?? userInfo().username,
      realUser,
      inputBase64: Buffer.from(input ?? '').toString('base64'),
    };
    this.jvm.process.stdin.write(`${JSON.stringify(command)}\n`);

    const goal = `finish ${args.join(' ')}`;
    const line = await this.jvm.within(timeoutMs ?? DEFAULT_TIMEOUT_MS, goal, this.replies.next());
    if (line.done) {
      await this.jvm.exited;
      throw this.jvm.failure(`ended before it could ${goal}`);
    }
    const { exitCode, stdoutBase64, stderr } = JSON.parse(line.value) as Reply;
    const stdoutBytes = Buffer.from(stdoutBase64, 'base64');
    return { exitCode, stdout: stdoutBytes.toString(), stdoutBytes, stderr };
  }

  /** Runs a command that has to succeed, and returns what it printed. */
  async ok(args: readonly string[], options?: ShellOptions): Promise<string> {
    const { exitCode, stdout, stderr } = await this.run(args, options);
    if (exitCode !== 0) throw new Error(`${args.join(' ')} exited with ${exitCode}: ${stderr}`);
    return stdout;
  }

  stop(): Promise<void> {
    return this.jvm.stop('SIGKILL');
  }
}

/** Runs commands in order in one JVM, going on after those that fail. */
export async function runFsShell(
  url: string,
  commands: readonly (readonly string[])[],
  options?: ShellOptions,
): Promise<CommandResult[]> {
  const shell = await FsShell.start(url, options);
  try {
    const results = [];
    for (const command of commands) results.push(await shell.run(command));
    return results;
  } finally {
    await shell.stop();
  }
}
