/** The Go client's `hdfs` command. Only files named `*.go-client.ts` may use it. */
import { userInfo } from 'node:os';
import { Child, type CommandResult } from './child.js';
import { HARNESS_DIRECTORY } from './installation.js';

const NEEDS_GO_CLIENT =
  'These tests need the Go HDFS client as `hdfs` on the PATH (on Debian: apt install hdfs-cli).';

export interface GoClientOptions {
  readonly user?: string;
  /** Standard input, as for `put - PATH`. */
  readonly input?: Buffer | string;
  readonly timeoutMs?: number;
}

/** Runs one command, such as `['ls', '-l', '/']`. One that fails is a result, not an error. */
export function runGoClient(
  url: string,
  args: readonly string[],
  { user = userInfo().username, input = '', timeoutMs = 60_000 }: GoClientOptions = {},
): Promise<CommandResult> {
  const child = new Child({
    name: `hdfs ${args.join(' ')}`,
    command: 'hdfs',
    args,
    env: {
      HADOOP_NAMENODE: new URL(url).host,
      HADOOP_USER_NAME: user,
      // Keeps it from the configuration of any Hadoop that is installed on this machine.
      HADOOP_CONF_DIR: HARNESS_DIRECTORY,
      HADOOP_HOME: undefined,
    },
    ifAbsent: NEEDS_GO_CLIENT,
  });
  child.process.stdin.end(input);
  return child.result(timeoutMs);
}
