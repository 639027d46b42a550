import { spawn, type ChildProcessByStdio } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { LRUCache } from 'lru-cache';
import { describeError } from '../../logging/errors.js';
import type { Settings } from '../../settings/settings.js';
import type { User } from '../operations/context.js';

const LOOKUP_TIMEOUT_MS = 10_000;
const MAX_USERS = 10_000;

/** Answers each name with one line: its groups, or nothing for an unknown user. */
const LOOKUP_SCRIPT = `while IFS= read -r user; do printf '%s\\n' "$(id -Gn -- "$user" 2>/dev/null)"; done`;

/**
 * Asks the operating system for users' groups, as HDFS does. The asking is left to one small
 * long-lived shell, since forking a process with a large cache would stall it.
 */
class GroupLookup {
  private shell: ChildProcessByStdio<Writable, Readable, null> | undefined;
  private readonly asked: { resolve(line: string): void; reject(error: Error): void }[] = [];

  constructor() {
    this.shell = this.startShell();
  }

  async groupsOf(user: string): Promise<string[]> {
    if (/\p{Cc}/u.test(user)) return [];
    const shell = (this.shell ??= this.startShell());
    let timer: NodeJS.Timeout | undefined;
    const line = await new Promise<string>((resolve, reject) => {
      this.asked.push({ resolve, reject });
      shell.stdin.write(`${user}\n`);
      // Killing the shell fails every open question, and the next one starts another.
      timer = setTimeout(() => shell.kill('SIGKILL'), LOOKUP_TIMEOUT_MS).unref();
    }).finally(() => clearTimeout(timer));
    return line.split(' ').filter((group) => group !== '');
  }

  close(): void {
    this.shell?.stdin.end();
  }

  private startShell(): ChildProcessByStdio<Writable, Readable, null> {
    const shell = spawn('/bin/sh', ['-c', LOOKUP_SCRIPT], { stdio: ['pipe', 'pipe', 'ignore'] });
    const lose = (cause: unknown) => {
      if (this.shell !== shell) return;
      this.shell = undefined;
      const error = new Error(`Cannot look up groups: ${describeError(cause)}`);
      for (const question of this.asked.splice(0)) question.reject(error);
    };
    createInterface(shell.stdout).on('line', (line) => {
      if (this.shell === shell) this.asked.shift()?.resolve(line);
    });
    shell.stdin.on('error', lose);
    shell.on('error', lose);
    shell.on('exit', () => lose('`id` did not answer'));
    return shell;
  }
}

/** Callers with their groups. Old groups stay in use while they are being looked up again. */
export class Users {
  private readonly lookup = new GroupLookup();
  private readonly superuser: User;
  private readonly staticGroups: ReadonlyMap<string, readonly string[]>;
  private known: LRUCache<string, User>;

  constructor(
    superuser: string,
    private readonly settings: Settings,
  ) {
    this.superuser = { name: superuser, groups: new Set(), isSuperuser: true };
    this.staticGroups = new Map(settings.staticGroups);
    this.known = this.emptyCache();
  }

  /** Returns undefined if `load` has to come first. */
  get(name: string): User | undefined {
    if (name === this.superuser.name) return this.superuser;
    const user = this.known.get(name);
    // A refresh that fails drops the user, whose next call then reports the failure.
    if (user && !this.known.has(name)) this.load(name).catch(() => undefined);
    return user;
  }

  load(name: string): Promise<User> {
    return this.known.forceFetch(name);
  }

  /** Unlike `get`, this waits for current groups, and has the superuser's too. */
  async groupsOf(name: string): Promise<ReadonlySet<string>> {
    return (await this.known.forceFetch(name, { allowStale: false })).groups;
  }

  /** Lookups that are under way end in the old cache, for their answers may be out of date. */
  forget(): void {
    this.known = this.emptyCache();
  }

  close(): void {
    this.lookup.close();
  }

  private emptyCache(): LRUCache<string, User> {
    const { superuserGroup, groupsLifetimeMs } = this.settings;
    return new LRUCache<string, User>({
      max: MAX_USERS,
      ttl: groupsLifetimeMs,
      ttlResolution: 1000,
      allowStale: true,
      noDeleteOnStaleGet: true,
      ignoreFetchAbort: true,
      fetchMethod: async (name) => {
        const groups = new Set(this.staticGroups.get(name) ?? (await this.lookup.groupsOf(name)));
        return { name, groups, isSuperuser: groups.has(superuserGroup) };
      },
    });
  }
}
