import { spawn, type ChildProcessByStdio } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { describeError } from '../../logging/errors.js';

type Shell = ChildProcessByStdio<Writable, Readable, null>;

interface Question {
  readonly user: string;
  resolve(groups: string[]): void;
  reject(error: Error): void;
}

const TIMEOUT_MS = 10_000;
const MAX_QUESTIONS = 10_000;

/**
 * Answers each name with a line of its groups, between colons, which no group's name has. Only GNU's
 * `id` can keep a name with a space in one piece.
 */
const SCRIPT = `
if id -uz >/dev/null; then flags=-Gnz separators='\\000'; else flags=-Gn separators=' '; fi
while IFS= read -r user; do
  printf '%s\\n' "$(id $flags -- "$user" | tr "$separators" :)"
done`;

/**
 * Asks the operating system for users' groups, as HDFS does. The asking is left to one small
 * long-lived shell, since forking a process with a large cache would stall it.
 */
export class GroupLookup {
  private shell: Shell | undefined;
  /** The shell has been asked the first. */
  private readonly questions: Question[] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly timeoutMs = TIMEOUT_MS) {
    this.shell = this.startShell();
  }

  /** None for a user who is unknown, which is also all that `id` says of a directory that is down. */
  async groupsOf(user: string): Promise<string[]> {
    if (/\p{Cc}/u.test(user)) return [];
    if (this.questions.length === MAX_QUESTIONS)
      throw new Error(`Cannot look up the groups of ${user}: ${MAX_QUESTIONS} users are waiting`);
    return new Promise((resolve, reject) => {
      if (this.questions.push({ user, resolve, reject }) === 1) this.askFirst();
    });
  }

  close(): void {
    clearTimeout(this.timer);
    for (const question of this.questions.splice(0))
      question.reject(new Error('The NameNode is stopping'));
    this.shell?.stdin.end();
  }

  private askFirst(): void {
    const [first] = this.questions;
    if (!first) return;
    const shell = (this.shell ??= this.startShell());
    shell.stdin.write(`${first.user}\n`);
    this.timer = setTimeout(() => shell.kill('SIGKILL'), this.timeoutMs).unref();
  }

  private settleFirst(settle: (question: Question) => void): void {
    clearTimeout(this.timer);
    const first = this.questions.shift();
    if (first) settle(first);
    this.askFirst();
  }

  private startShell(): Shell {
    const shell = spawn('/bin/sh', ['-c', SCRIPT], { stdio: ['pipe', 'pipe', 'ignore'] });
    const lose = (cause: unknown) => {
      if (this.shell !== shell) return;
      this.shell = undefined;
      const reason = describeError(cause);
      this.settleFirst((question) =>
        question.reject(new Error(`Cannot look up the groups of ${question.user}: ${reason}`)),
      );
    };
    createInterface(shell.stdout).on('line', (line) => {
      const groups = line.split(':').filter((group) => group !== '');
      if (this.shell === shell) this.settleFirst((question) => question.resolve(groups));
    });
    shell.stdin.on('error', lose);
    shell.on('error', lose);
    shell.on('exit', () => lose('`id` did not answer'));
    return shell;
  }
}
